"""Tables 1 to 4 as the preprint has them. Entries that it repeats are transcribed twice."""

from .symbols import T, b0, z_cl, z_eso

TABLES = {
    1: {
        "alpha_1": -z_cl * z_eso**2,
        "beta_0": (z_cl * z_eso**2 - 2 * z_eso - z_cl + 2) / (b0 * T),
        "beta_1": (2 * z_cl * z_eso - 2 * z_cl * z_eso**2 + z_eso**2 - 1) / (b0 * T),
        "gamma_0": (1 - z_cl) / (b0 * T),
        "gamma_1": -2 * z_eso * (1 - z_cl) / (b0 * T),
        "gamma_2": z_eso**2 * (1 - z_cl) / (b0 * T),
    },
    2: {
        "alpha_1": -((1 + z_cl) ** 2) * (1 + z_eso) ** 3 / 8 + z_cl**2 * z_eso**3 + 1,
        "alpha_2": z_cl**2 * z_eso**3,
        "beta_0": (
            (1 + z_cl) ** 2 * (1 + z_eso) ** 3 / 4
            - 2 * (z_cl**2 * z_eso**3 + 2 * z_cl + 3 * z_eso - 2)
        )
        / (b0 * T**2),
        "beta_1": (
            -((1 + z_cl) ** 2) * (1 + z_eso) ** 3
            + 2 * (1 + z_cl) ** 2
            + 6 * (z_cl**2 * z_eso**3 + 2 * z_cl * z_eso + z_eso**2 + z_eso - 1)
        )
        / (b0 * T**2),
        "beta_2": (
            -((1 + z_cl) ** 2) * (1 + z_eso) ** 3 / 4
            + 2 * (-2 * z_cl**2 * z_eso**3 + 3 * z_cl**2 * z_eso**2 + 2 * z_cl * z_eso**3 + 1)
        )
        / (b0 * T**2),
        "gamma_0": (1 - z_cl) ** 2 / (b0 * T**2),
        "gamma_1": -3 * z_eso * (1 - z_cl) ** 2 / (b0 * T**2),
        "gamma_2": 3 * z_eso**2 * (1 - z_cl) ** 2 / (b0 * T**2),
        "gamma_3": -(z_eso**3) * (1 - z_cl) ** 2 / (b0 * T**2),
    },
    3: {
        "alpha_1": -2 * z_eso,
        "alpha_2": z_eso**2,
        "beta_0": (z_cl * z_eso**2 - 2 * z_eso - z_cl + 2) / (b0 * T),
        "beta_1": (2 * z_cl * z_eso - 2 * z_cl * z_eso**2 + z_eso**2 - 1) / (b0 * T),
        "gamma_0": z_cl * z_eso**2 - 2 * z_eso + 1,
        "gamma_1": z_eso**2 - z_cl * z_eso**2,
        "k1_b0": (1 - z_cl) / (b0 * T),
    },
    4: {
        "alpha_1": -3 * z_eso,
        "alpha_2": 3 * z_eso**2,
        "alpha_3": -(z_eso**3),
        "beta_0": (
            (1 + z_cl) ** 2 * (1 + z_eso) ** 3 / 4
            - 2 * (z_cl**2 * z_eso**3 + 2 * z_cl + 3 * z_eso - 2)
        )
        / (b0 * T**2),
        "beta_1": (
            -((1 + z_cl) ** 2) * (1 + z_eso) ** 3
            + 2 * (1 + z_cl) ** 2
            + 6 * (z_cl**2 * z_eso**3 + 2 * z_cl * z_eso + z_eso**2 + z_eso - 1)
        )
        / (b0 * T**2),
        "beta_2": (
            -((1 + z_cl) ** 2) * (1 + z_eso) ** 3 / 4
            + 2 * (-2 * z_cl**2 * z_eso**3 + 3 * z_cl**2 * z_eso**2 + 2 * z_cl * z_eso**3 + 1)
        )
        / (b0 * T**2),
        "gamma_0": (1 + z_cl) ** 2 * (1 + z_eso) ** 3 / 8 - z_eso * (z_cl**2 * z_eso**2 + 3),
        "gamma_1": -((1 + z_cl) ** 2) * (1 + z_eso) ** 3 / 8 + 3 * z_eso**2 + 1,
        "gamma_2": z_eso**3 * (z_cl**2 - 1),
        "k1_b0": (1 - z_cl) ** 2 / (b0 * T**2),
    },
}
