"""The options of the setup encoding, apart from its kernels so that an exact solve need not load those."""

from typing import Annotated, Literal

from pydantic import Field

from metalot.plugin import Options

BEAM_WIDTH = 64


class SetupOptions(Options):
    decoder: Literal["auto", "greedy", "dp", "flow"] = "auto"
    """How lots follow from setups. Where costs or a capacity break the assumptions of greedy, flow takes over."""
    beam_width: Annotated[int, Field(ge=0, le=256)] = 0
    """Partial plans that a beam search keeps for each period to build starts. With a capacity, coarse dynamic
    programmes build them instead. 0 leaves both out."""
    repair: bool = True
    """Open a manufacturing setup for the first demand where no setup precedes it, further ones where the capacity
    would fall short, and an outlet for the last returns where they may not stay."""
