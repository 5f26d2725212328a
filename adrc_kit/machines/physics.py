"""The drone and the joint. All of each one's physics is in its method `step`."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import arguments
from .motion import Machine


class DroneState(NamedTuple):
    y: float  # the distance above the ground or the pad, in m
    rate: float  # of y, in m/s
    height: float  # above the pad's mean level, in m
    speed: float  # upwards, in m/s
    thrust: float  # in N


@dataclass(frozen=True, kw_only=True, repr=False)
class Drone(Machine):
    """A delivery drone in vertical flight: u is the thrust asked for in N, and y the height in m.

    Every effect but gravity is off until you give its parameter. `realistic` turns them on.

    Parameters
    ----------
    mass, gravity : float
        In kg, without the parcel, and in m/s².
    drag : float
        The air's force in N at 1 m/s. It grows with the square of the speed.
    min_thrust, max_thrust : float
        The motors' limits in N. With ``min_thrust=0`` they cannot pull down.
    motor_lag : float
        The time constant in s with which the thrust follows u.
    battery_sag : float
        In 1/s. At time t the motors give 1/(1 + battery_sag·t) of what is asked.
    parcel, pick_up, drop : float
        A mass in kg, and the times in s between which it is carried.
    gusts : float
        The root mean square of the wind's vertical force, in N.
    ground : bool
        The drone cannot sink below y = 0.
    swell, swell_period : float
        Amplitude in m and period in s of a pad on a ship. y is then the distance above the pad.
    noise, resolution : float
        The sensor's standard deviation and its step, in m.
    delay : float
        The time in s that u takes to reach the motors.
    seed : int
        Chooses the gusts and the noise.

    Examples
    --------
    >>> flight = Drone(ground=True).start(dt=0.01)
    >>> for _ in range(100):
    ...     flight.advance(11.81)  # 2 N more than its weight
    >>> round(flight.measure(), 6)
    1.0
    """

    mass: float = 1.0
    drag: float = 0.0
    min_thrust: float = -math.inf
    max_thrust: float = math.inf
    battery_sag: float = 0.0
    parcel: float = 0.0
    gusts: float = 0.0
    ground: bool = False
    swell: float = 0.0
    swell_period: float = 5.0

    STEP = 0.002
    POSITIVE = ("mass", "max_thrust", "swell_period")
    order = 2

    def step(self, state: DroneState, u: float, load: float, t: float, h: float) -> DroneState:
        """Return the state at time t + h."""
        _, _, height, speed, thrust = state
        middle = t + h / 2
        mass = self.mass + (self.parcel if self.pick_up <= middle < self.drop else 0.0)

        asked = min(max(u, self.min_thrust), self.max_thrust) / (1 + self.battery_sag * middle)
        thrust += (asked - thrust) * h / (self.motor_lag + h)
        resistance = min(self.drag * abs(speed), mass / h)  # drag can stop, but never reverse
        force = thrust - resistance * speed + self.gust(middle) + load
        acceleration = force / mass - self.gravity
        height += speed * h + acceleration * h * h / 2
        speed += acceleration * h

        pad_height, pad_speed = self.pad(t + h)
        if self.ground and height < pad_height:
            height, speed = pad_height, pad_speed
        return DroneState(height - pad_height, speed - pad_speed, height, speed, thrust)

    def gust(self, t: float) -> float:
        """Return the wind's upward force in N: three sines that look irregular together."""
        if not self.gusts:
            return 0.0
        t += 17 * self.seed
        sines = math.sin(0.73 * t) + math.sin(1.9 * t) + math.sin(3.1 * t)
        return self.gusts * sines / math.sqrt(1.5)

    def pad(self, t: float) -> tuple[float, float]:
        """Return the height and the speed of what lies below the drone."""
        if not self.swell:
            return 0.0, 0.0
        w = 2 * math.pi / self.swell_period
        return -self.swell * math.cos(w * t), self.swell * w * math.sin(w * t)

    def at_rest(self, y: float, u: float) -> DroneState:
        """Return the state from which a run starts."""
        if self.ground and y < 0:
            raise ValueError(arguments.refusal("the initial height", "0 or more, over ground", y))
        thrust = min(max(u, self.min_thrust), self.max_thrust)
        return DroneState(y, 0.0, y + self.pad(0.0)[0], 0.0, thrust)

    @property
    def b0(self) -> float:
        """The acceleration per newton with no parcel, in 1/kg."""
        return 1 / self.mass

    @classmethod
    def realistic(cls, **changes: Any) -> "Drone":
        """Return a drone with every effect on but the swell. The values are the kit's own."""
        motors = {"min_thrust": 0, "max_thrust": 25, "motor_lag": 0.04, "battery_sag": 0.004}
        world = {"drag": 0.2, "parcel": 0.5, "drop": 6, "gusts": 0.4, "ground": True}
        electronics = {"noise": 0.003, "resolution": 0.005, "delay": 0.02}
        values: dict[str, Any] = motors | world | electronics | changes
        return cls(**values)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_thrust <= self.min_thrust:
            accepted = f"above min_thrust = {self.min_thrust:g} N"
            raise ValueError(arguments.refusal("max_thrust", accepted, self.max_thrust))


class JointState(NamedTuple):
    y: float  # the arm's angle from hanging straight down, in rad
    rate: float  # of y, in rad/s
    gap: float  # how far the motor is ahead of the arm, in rad
    motor_speed: float  # in rad/s
    torque: float  # in N m


@dataclass(frozen=True, kw_only=True, repr=False)
class Joint(Machine):
    """A robot's arm on a geared motor: u is the torque asked for in N m, and y the angle in rad.

    At y = 0 the arm hangs straight down. The motor's values are those seen after the gears.
    Every effect but gravity is off until you give its parameter. `realistic` turns them on.

    Parameters
    ----------
    mass, length, motor_inertia, gravity : float
        The arm, a uniform rod, in kg and m; the motor in kg m²; gravity in m/s².
    max_torque : float
        The motor's limit in either direction, in N m.
    motor_lag : float
        The time constant in s of the drive's current loop.
    speed_loop : float
        The bandwidth in rad/s of a proportional inner loop on the motor's speed. With it, u is
        the speed asked for in rad/s, and the model's `order` is 1.
    friction, stiction : float
        The motor's Coulomb friction, and the larger torque that breaks it loose, in N m.
    damping : float
        The motor's viscous friction in N m s/rad.
    backlash : float
        The whole play between motor and arm, in rad.
    payload, pick_up, drop : float
        A mass in kg at the arm's tip, and the times in s between which it is held.
    noise, resolution, seed
        The standard deviation and the step in rad of the arm's encoder, and the noise's seed.
    delay : float
        The time in s that u takes to reach the drive.

    Examples
    --------
    >>> swing = Joint(stiction=0.5).start(dt=0.01)
    >>> swing.advance(0.4)  # too little to break it loose
    >>> swing.measure()
    0.0
    """

    mass: float = 1.2
    length: float = 0.4
    motor_inertia: float = 0.036
    max_torque: float = math.inf
    speed_loop: float = 0.0
    friction: float = 0.0
    stiction: float = 0.0
    damping: float = 0.0
    backlash: float = 0.0
    payload: float = 0.0

    STEP = 0.001
    POSITIVE = ("mass", "length", "motor_inertia", "max_torque")

    def step(self, state: JointState, u: float, load: float, t: float, h: float) -> JointState:
        """Return the state at time t + h."""
        angle, speed, gap, motor_speed, torque = state
        payload = self.payload if self.pick_up <= t + h / 2 < self.drop else 0.0
        arm_inertia = (self.mass / 3 + payload) * self.length * self.length
        weight = (self.mass / 2 + payload) * self.gravity * self.length * math.sin(angle)
        torque += (self._asked(u, motor_speed) - torque) * h / (self.motor_lag + h)

        # The angular momenta that motor and arm would reach if the gears did not touch.
        motor = self.motor_inertia * motor_speed + torque * h
        arm = arm_inertia * speed + (load - weight) * h
        stuck = motor_speed == 0
        motor_speed = self._after_friction(motor, self.motor_inertia, stuck, h)
        slip = motor_speed - arm / arm_inertia
        if abs(gap + slip * h) >= self.backlash / 2:  # they do touch, and share their momentum
            slip = (math.copysign(self.backlash / 2, gap + slip * h) - gap) / h
            both = motor + arm + arm_inertia * slip
            motor_speed = self._after_friction(both, self.motor_inertia + arm_inertia, stuck, h)
        speed = motor_speed - slip
        return JointState(angle + speed * h, speed, gap + slip * h, motor_speed, torque)

    def _asked(self, u: float, motor_speed: float) -> float:
        """Return the torque that the drive asks of the motor."""
        if self.speed_loop:
            u = self._inertia * self.speed_loop * (u - motor_speed)
        return min(max(u, -self.max_torque), self.max_torque)

    def _after_friction(self, momentum: float, inertia: float, stuck: bool, h: float) -> float:
        """Return the speed that is left after one step. Friction can stop, but never reverse."""
        if abs(momentum) <= (max(self.stiction, self.friction) if stuck else self.friction) * h:
            return 0.0
        momentum -= math.copysign(self.friction * h, momentum)
        return momentum / (inertia + self.damping * h)

    def at_rest(self, y: float, u: float) -> JointState:
        """Return the state from which a run starts."""
        return JointState(y, 0.0, 0.0, 0.0, self._asked(u, 0.0))

    @property
    def _inertia(self) -> float:
        return self.motor_inertia + self.mass * self.length * self.length / 3

    @property
    def order(self) -> int:
        """The n of the model y⁽ⁿ⁾ = b0·u + f: 2, or 1 around the speed loop."""
        return 1 if self.speed_loop else 2

    @property
    def b0(self) -> float:
        """The gain of that model with no payload: 1/inertia, or 1 around the speed loop."""
        return 1.0 if self.speed_loop else 1 / self._inertia

    @classmethod
    def realistic(cls, **changes: Any) -> "Joint":
        """Return a joint with every effect on but the speed loop. The values are the kit's own."""
        drive = {"max_torque": 10, "motor_lag": 0.005, "delay": 0.002}
        gears = {"friction": 0.2, "stiction": 0.35, "damping": 0.05, "backlash": 0.005}
        arm = {"payload": 0.5, "pick_up": 2, "resolution": 2 * math.pi / 16384}
        values: dict[str, Any] = drive | gears | arm | changes
        return cls(**values)

    def __post_init__(self) -> None:
        super().__post_init__()
        # Inside the backlash the loop acts on the motor alone, and the integrator must keep up.
        fastest = self.motor_inertia / self._inertia / self.STEP
        if self.speed_loop > fastest:
            accepted = f"at most {fastest:.4g} rad/s for these inertias"
            raise ValueError(arguments.refusal("speed_loop", accepted, self.speed_loop))
