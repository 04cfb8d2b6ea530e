"""The HTML report. Its plots are in `jaxest.plot`."""

from jaxest.report._axes import figure_width as figure_width
from jaxest.report._communities import groups as groups
from jaxest.report._communities import heatmap as heatmap
from jaxest.report._curves import completeness as completeness
from jaxest.report._curves import curve as curve
from jaxest.report._curves import profile as profile
from jaxest.report._draws import autocorrelation as autocorrelation
from jaxest.report._draws import distribution as distribution
from jaxest.report._draws import trace as trace
from jaxest.report._fits import fitted as fitted
from jaxest.report._fits import gradient as gradient
from jaxest.report._intervals import bounds as bounds
from jaxest.report._intervals import forest as forest
from jaxest.report._lists import models as models
from jaxest.report._lists import upset as upset
from jaxest.report._page import html
from jaxest.report._page import page as page
from jaxest.report._ratios import log_ratio as log_ratio
from jaxest.report._ratios import ratio as ratio
from jaxest.report._regression import effects as effects
from jaxest.report._regression import rootogram as rootogram
from jaxest.report._regression import sample_forest as sample_forest
from jaxest.report._regression import shares as shares
from jaxest.report._regression import strata as strata
from jaxest.report._sweep import sweep as sweep
from jaxest.report._sweep_map import sweep_map as sweep_map

__all__ = ["html"]
