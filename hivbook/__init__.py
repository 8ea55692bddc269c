"""Compartment models, declared once as flows. `import hivbook as hb`."""

from . import models, plot
from .continuation import bifurcation
from .display import table
from .equilibrium import equilibria
from .errors import ModelError, ModelWarning
from .exposure import exposure_probability
from .formulas import next_generation, r0_formula
from .model import Model
from .reproduction import elasticities, r0
from .simulation import simulate

__all__ = [
    "Model",
    "ModelError",
    "ModelWarning",
    "bifurcation",
    "elasticities",
    "equilibria",
    "exposure_probability",
    "models",
    "next_generation",
    "plot",
    "r0",
    "r0_formula",
    "simulate",
    "table",
]
