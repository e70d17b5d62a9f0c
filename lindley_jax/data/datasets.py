"""The data sets that the literature on Lindley models fits, each with its source."""

from __future__ import annotations

import difflib
from importlib import resources

import numpy as np
from numpy.typing import NDArray

__all__ = ["load", "names", "source"]

_WINDSHIELDS = "Murthy, Xie and Jiang (2004), Weibull Models, as quoted by Tahir et al. (2015)."

_SOURCES = {
    "aarset": (
        "Lifetimes of 50 devices put on test. Aarset (1987), IEEE Transactions on Reliability 36,"
        " 106-108. The EPLPS paper prints only 49 of them; the value it omits, a fifth 1, is here."
    ),
    "air_conditioning": (
        "188 intervals, in hours, between air-conditioning failures in a fleet of Boeing 720"
        " aircraft. Proschan (1963), Technometrics 5, 375-383. They are times, although the BEPL"
        " paper describes them as counts."
    ),
    "bladder_cancer": (
        "Months of remission of 128 bladder cancer patients. Lee and Wang (2003), Statistical"
        " Methods for Survival Data Analysis."
    ),
    "carbon_fibres": (
        "Breaking stress, in GPa, of 100 carbon fibres. Nichols and Padgett (2006), Quality and"
        " Reliability Engineering International 22, 141-151. This copy follows the TIHLPL paper,"
        " where one value is 2.68; most other copies give it as 3.68."
    ),
    "glass_fibres": (
        "Strength of 63 glass fibres 1.5 cm long, measured at the UK National Physical Laboratory."
        " Smith and Naylor (1987), Applied Statistics 36, 358-369."
    ),
    "guinea_pigs": (
        "Days that 72 guinea pigs lived after infection with tubercle bacilli. Bjerkedal (1960),"
        " American Journal of Hygiene 72, 130-148."
    ),
    "repair_times": (
        "46 active repair times, in hours, of an airborne transceiver. Von Alven (1964); Chhikara"
        " and Folks (1977)."
    ),
    "repair_times_40": (
        "40 active repair times, in hours, of an airborne transceiver. Jørgensen (1982),"
        " Statistical Properties of the Generalized Inverse Gaussian Distribution. This widely"
        " quoted list gives the OBu-PL paper's power Lindley likelihood, but has not been compared"
        " with the book."
    ),
    "skinfolds": (
        "Sum of skinfolds, in mm, of 202 athletes at the Australian Institute of Sport. Telford and"
        " Cunningham (1991); Weisberg (2005). The values are column ssf of the AIS data in the R"
        " packages DAAG and sn."
    ),
    "windshield_failure": (
        f"Ages at failure, in thousands of hours, of 84 aircraft windshields. {_WINDSHIELDS} The"
        " TIHLPL paper prints 2.823 as two values, 2.82 and 3.0; its information criteria imply 84"
        " values, so they are joined here."
    ),
    "windshield_service": (
        "Service times, in thousands of hours, of 63 aircraft windshields that had not failed."
        f" {_WINDSHIELDS} The LEP paper fits them as failures, but they are the censored units of"
        " the study behind windshield_failure."
    ),
}


def names() -> list[str]:
    """The names of the bundled data sets."""
    return list(_SOURCES)


def load(name: str) -> NDArray[np.float64]:
    """The values of a data set, as a new array."""
    file = resources.files("lindley_jax.data") / "sets" / f"{_known(name)}.csv"
    _header, *values = file.read_text(encoding="utf-8").split()
    return np.array(values, dtype=np.float64)


def source(name: str) -> str:
    """What a data set measures, where it comes from, and any correction made to it."""
    return _SOURCES[_known(name)]


def _known(name: str) -> str:
    if name in names():
        return name
    close = difflib.get_close_matches(str(name).lower(), _SOURCES, n=1, cutoff=0.5)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(f"no data set is called {name!r}.{hint} The sets are {', '.join(_SOURCES)}.")
