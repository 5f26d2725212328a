"""``adrc-kit export``: print a controller as a C header."""

from argparse import Namespace

import adrc_kit
from adrc_kit.cli.design import design_from
from adrc_kit.cli.options import FORMS


def run(options: Namespace) -> int:
    limits = {name: getattr(options, name) for name in ("low", "high", "rate")}
    if options.rate:
        limits["rate"] = options.rate[0] if len(options.rate) == 1 else tuple(options.rate)
    limits = {name: value for name, value in limits.items() if value is not None}
    controller = getattr(adrc_kit, FORMS[options.form])(
        design_from(options),
        error_based=options.error_based,
        limiter=adrc_kit.Limiter(**limits) if limits else None,
    )
    print(adrc_kit.to_c(controller, name=options.name, dtype=options.dtype), end="")
    return 0
