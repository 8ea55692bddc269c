"""Compartment models, declared once as flows. `import hivbook as hb`."""

from . import models, plot, views
from .analysis import analyse
from .checking import check_equilibrium, check_formula, check_r0
from .continuation import bifurcation
from .display import table
from .ensembles import Runs
from .equilibrium import equilibria
from .errors import ModelError, ModelWarning
from .explorer import explore
from .exposure import exposure_probability
from .fitting import fit
from .formulas import next_generation, r0_formula
from .gillespie import stochastic
from .model import Model
from .reproduction import elasticities, r0
from .scene import Slider
from .series import read_series
from .simulation import simulate
from .sweeps import sweep

__all__ = [
    "Model",
    "ModelError",
    "ModelWarning",
    "Runs",
    "Slider",
    "analyse",
    "bifurcation",
    "check_equilibrium",
    "check_formula",
    "check_r0",
    "elasticities",
    "equilibria",
    "explore",
    "exposure_probability",
    "fit",
    "models",
    "next_generation",
    "plot",
    "r0",
    "r0_formula",
    "read_series",
    "simulate",
    "stochastic",
    "sweep",
    "table",
    "views",
]
