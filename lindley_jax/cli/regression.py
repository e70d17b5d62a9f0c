"""`lindley regress`."""

import csv
import io
import os
import warnings
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from . import options as o
from . import parsing
from .options import option
from .outputs import Outputs
from .running import NO_FIT, stop, warn

_KINDS = "survival, forest, residuals (cox_snell, martingale, quantile), stress, ranking"


@o.reads_data
def regress(
    ctx: typer.Context,
    data: Annotated[str, typer.Argument(metavar="FILE", help="A table, or - for standard input.")],
    model: Annotated[list[str], option("--model", "MODEL", "Repeatable, to rank several.", "-m")],
    formula: Annotated[
        o.Text, typer.Argument(metavar="[FORMULA]", help="Such as 'age + C(stage) * log(dose)'.")
    ] = None,
    effect: Annotated[
        str,
        option("--effect", "KIND", "The formula multiplies: aft, times; ph, hazards; po, odds."),
    ] = "aft",
    on: Annotated[
        o.Texts, option("--on", "'NAME ~ FORMULA'", "Covariates on a parameter. Repeatable.")
    ] = None,
    fix: Annotated[o.Texts, option("--fix", "NAME=VALUE", "Hold a parameter. Repeatable.")] = None,
    offset: Annotated[o.Text, option("--offset", "COL", "A column added to the effect.")] = None,
    cluster: Annotated[o.Text, option("--cluster", "COL", "Robust errors, by this column.")] = None,
    robust: Annotated[bool, typer.Option("--robust", help="Sandwich errors.")] = False,
    weight_type: Annotated[
        o.Text, option("--weight-type", "KIND", "counts, or sampling, which makes errors robust.")
    ] = None,
    criterion: Annotated[str, option("--criterion", "NAME", "aic, aicc, bic or hqic.")] = "aic",
    level: o.Level = 0.95,
    interval: Annotated[str, option("--interval", "KIND", "log, wald or profile.")] = "log",
    anova: Annotated[bool, typer.Option("--anova", help="Test each term.")] = False,
    predict: Annotated[
        o.Texts, option("--predict", "QUANTITY", "Such as 'sf(4)' or 'ppf(0.1)'. Repeatable.")
    ] = None,
    at: Annotated[
        o.Texts,
        option("--at", "FILE", "Rows to predict at, or one such as age=60,stage=2. Repeatable."),
    ] = None,
    given: Annotated[
        float | None, option("--given", "AGE", "Predict for units that have survived to this age.")
    ] = None,
    format: o.Format = o.Formats.table,
    plot: o.Plot = None,
    kind: Annotated[o.Texts, option("--kind", "KIND", f"Plot only: {_KINDS}.")] = None,
    by: Annotated[o.Texts, option("--by", "COL", "Plot these groups. Repeatable.")] = None,
    stress: Annotated[o.Text, option("--stress", "COL", "Plot life against this column.")] = None,
    use: Annotated[float | None, option("--use", "VALUE", "The stress to plot up to.")] = None,
    report: o.Report = None,
    save: o.Save = None,
    define: o.Define = None,
    no_cache: o.NoCache = False,
    **reader: Any,
) -> None:
    """Fit a model with covariates, or rank several.

    For example: lindley regress trial.csv 'age + C(stage)' -m weibull --report trial.html
    """
    from .. import catalogue
    from ..data import datasets
    from ..inference.comparison import chosen_families
    from ..inference.doubts import FitWarning
    from ..inference.intervals import check_given
    from ..inference.quantities import quantities
    from ..regression import fitting
    from ..report import tables
    from ..report.plots import regressions as plots
    from ..report.tables.regressions import check_interval

    outputs = Outputs.checked(ctx, data, *(at or ()))
    families = chosen_families([catalogue.family(name) for name in parsing.items(model)])
    fixed = parsing.single_values(families[0], fix)
    formulas = _formulas(on, families[0].parameters)
    kinds = plots.chosen_kinds(parsing.items(kind))
    check_interval(level, interval)
    weight_type = weight_type and weight_type.lower()
    asked = [quantity.label for quantity in quantities(parsing.items(predict))]
    if check_given(given) and not (asked or at):
        raise ValueError("--given is the age from which --predict looks ahead: add --predict")
    if interval == "profile" and (robust or cluster or weight_type == "sampling"):
        raise ValueError("a profile likelihood takes no account of robust errors: drop --interval")
    drawing: dict[str, Any] = {"by": by or None, "stress": stress, "use": use}
    for flag, value in drawing.items():
        if value is not None and not (plot or report):
            raise ValueError(f"--{flag} chooses what is drawn: add --plot FILE or --report FILE")
    if data in datasets.names() and not os.path.isfile(data):
        raise ValueError(f"{data} is a plain list of times, with no covariates: use `lindley fit`")
    if data == "-" and "-" in (at or ()):
        raise ValueError("standard input cannot hold both the data and --at")

    columns = {name: value for name, value in reader.items() if value not in (None, (), [])}
    settings: dict[str, Any] = {"offset": offset, "cluster": cluster, "robust": robust}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the table has them; the reader's are said
        result = fitting.regress(
            families if len(families) > 1 else families[0],
            *(formula, os.path.expanduser(data), effect.lower(), formulas, fixed),
            criterion=criterion.lower(),
            weight_type=weight_type,
            **settings | columns,
        )
    fits = list(result.fits.values()) if len(families) > 1 else [result]
    sample = fits[0].sample
    settings = {"level": level, "interval": interval, "anova": anova, "source": sample.source}
    rows = _rows(at, fits[0], columns) if at else None
    table = tables.sheet_of(result, predict=asked, at=rows, given=given, **settings)
    doubts = table.warnings
    if len(fits) == 1:
        doubts = [result.message] * (result.status == "boundary") + doubts
        doubts = [f"{result.family.name}: {doubt}" for doubt in doubts]
    outputs.show(table, doubts)
    if all(fit.status == "failed" for fit in fits):
        stop(NO_FIT, f"{fits[0].family.name} could not be fitted. {fits[0].message}")
    drawing |= {"label": sample.label, "level": level}
    outputs.write(
        result,
        table,
        lambda: plots.plot_regression(result, kinds, **drawing),
        source=sample.source,
        notes=sample.notes,
        **drawing,
    )


def _formulas(words: list[str] | None, parameters: tuple[str, ...]) -> dict[str, str]:
    found: dict[str, str] = {}
    for word in words or ():
        name, _, formula = (part.strip() for part in word.partition("~"))
        if not (name and formula):
            raise ValueError(f"cannot read --on {word!r}: write as in --on 'beta ~ age + sex'")
        name = "lam" if name == "lambda" and name not in parameters else name
        if name in found:
            raise ValueError(f"--on gives {name} twice: join its terms with +")
        found[name] = formula
    return found


def _rows(words: list[str], reg: Any, reader: Mapping[str, Any]) -> Any:
    """From files, or from text such as "age=60,stage=2", which is read as a table of one row."""
    import pandas as pd

    from ..regression.predictions import known_levels
    from ..regression.sample import read_covariates

    needed = list(reg.sample.frame.columns)
    if not needed:
        raise ValueError("the model has no covariates: drop --at, and give --predict")
    frames = []
    for word in words:
        source: Any = os.path.expanduser(word)
        form = {name: reader[name] for name in ("decimal", "encoding") if name in reader}
        if "=" in word and not os.path.lexists(source):
            pairs = [item.partition("=") for item in word.split(",")]
            if not all(name.strip() and value.strip() for name, _, value in pairs):
                raise ValueError(
                    f"cannot read --at {word!r}: write as in --at age=60.5,stage=2, or name a file"
                )
            source, form = io.StringIO(), {"delimiter": ",", "decimal": "."}
            csv.writer(source).writerows(list(zip(*pairs, strict=True))[::2])
            source.seek(0)
            source.name = f"--at {word}"
        frame, notes = read_covariates(source, needed, levels=known_levels(reg), **form)
        frames.append(frame)
        for note in notes:
            warn(note)
    return pd.concat(frames, ignore_index=True)
