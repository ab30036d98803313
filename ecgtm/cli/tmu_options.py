"""The options for a pickled tmu machine, which `export` and `hil` share."""

import click

from ecgtm.cli.options import PATH, passed_as
from ecgtm.codegen.foreign import Reduction

tmu_options = passed_as(
    "reduction",
    Reduction,
    click.option(
        "--keep-clauses",
        type=click.IntRange(min=1),
        metavar="N",
        help="tmu pickles: prune to N clauses, or N for each class.",
    ),
    click.option("--int8", is_flag=True, help="tmu pickles: round the weights to 8 bits."),
    click.option(
        "--inputs",
        type=PATH,
        metavar="FILE",
        help="tmu pickles: typical rows of 0 and 1 (.npy or CSV) to prune by and to measure on.",
    ),
)
