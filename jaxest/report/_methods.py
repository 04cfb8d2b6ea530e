"""What the report says of each method, and which methods it runs unless told."""

from jaxest.data import Profiles, Samples, for_a_reader

_ML1, _ML2, _MAO = "Mao and Lindsay (2001a)", "Mao and Lindsay (2001b)", "Mao (2007)"
_KUHNERT, _THESIS = "Kuhnert et al. (2008)", "Catenacci's thesis"

PAPERS = {
    _ML1: "C. X. Mao and B. G. Lindsay. Moment-based nonparametric estimators for the number of "
    "classes in a population. Technical Report 01-06-15, Pennsylvania State University.",
    _ML2: "C. X. Mao and B. G. Lindsay. Nonparametric estimators for the number of classes in "
    "multiple populations. Technical Report 01-06-30, Pennsylvania State University.",
    _MAO: "C. X. Mao. Estimating the number of species with multiple incidence-based subsamples. "
    "Statistica Sinica.",
    _KUHNERT: "R. Kuhnert, V. J. Del Rio Vilas, J. Gallagher and D. Böhning. A bagging-based "
    "correction for the mixture model estimator of population size. Biometrical Journal.",
    _THESIS: "Catenacci. Population size estimation via alternative parametrizations for Poisson "
    "mixture models. PhD thesis, Sapienza University of Rome.",
}

_NOTHING = "Nothing about how classes differ"

# What each method assumes beyond the sampling model, and its source.
ASSUMPTIONS = {
    "ace": (
        "The rare classes differ moderately, so that their coefficient of variation corrects the "
        "coverage estimate.",
        "Chao and Lee (1992)",
    ),
    "ace1": (
        "The rare classes differ widely, yet their coefficient of variation is enough to correct "
        "the coverage estimate.",
        "Chao and Lee (1992)",
    ),
    "bagged-mixture": (
        "The classes fall into a few groups, none almost invisible; resampling steadies the fit.",
        _KUHNERT,
    ),
    "bagged-moment": (f"{_NOTHING}; resampling steadies the choice of order.", _THESIS),
    "bayes": (
        "The prior describes the classes that are almost invisible: it, not the data, sets how far "
        "the size lies above its lower bound.",
        _THESIS,
    ),
    "bfh1": ("The third list is independent of the other two merged.", _ML2),
    "bfh2": (
        "The first and third lists are independent among the classes that the second missed.",
        _ML2,
    ),
    "bfh3": (
        "Any two lists may depend on each other, but there is no three-way interaction.",
        _ML2,
    ),
    "chao-bunge": ("The rates follow a gamma distribution.", "Chao and Bunge (2002)"),
    "chao-one-inflated": (
        f"{_NOTHING}; the singletons may be too many, but each is a real class.",
        "Böhning, Kaskasamkul and van der Heijden (2019)",
    ),
    "chao1": (f"{_NOTHING}; the bound is tight if the rare classes are alike.", "Chao (1984)"),
    "compound-gamma": (
        "The rates follow a mixture of gamma distributions of one shape, and a penalty rules out "
        "many almost invisible classes.",
        "Wang (2010)",
    ),
    "coverage": ("The rare classes are all equally easy to see.", "Good (1953)"),
    "ensemble": (
        "The rarest classes follow on from those seen, as they do in real censuses or in a simple "
        "distribution that fits the counts. Lists depend on each other about as real registers do.",
        "",
    ),
    "extrapolation": (
        "The log frequencies extend to the unseen pattern by the given coefficients, as they do "
        "if all classes are alike and the lists independent.",
        _ML2,
    ),
    "extrapolation-e": (
        "The log frequencies run straight from the classes on all lists, through those on one, to "
        "the unseen; this is exact if classes are alike and lists independent.",
        _ML2,
    ),
    "extrapolation-t": (
        "The log frequencies run straight from the classes on two lists, through those on one, to "
        "the unseen; this is exact if classes are alike and lists independent.",
        _ML2,
    ),
    "fienberg": (
        "The lists may depend on each other in any way but the interaction of all of them at once.",
        "Fienberg (1972)",
    ),
    "ichao1": (
        "The classes seen three and four times show how far Chao's bound falls short; that "
        "correction is approximate.",
        "Chiu et al. (2014)",
    ),
    "jackknife": (
        "The shortfall of the number seen fades as a short power series in one over the sampling "
        "effort.",
        "Burnham and Overton (1978)",
    ),
    "latent-class": (
        "The lists are independent within a few hidden groups, none of them almost invisible.",
        "Manrique-Vallier (2016)",
    ),
    "lincoln-petersen": (
        "The two lists are independent: being on one does not change the chance of being on the "
        "other.",
        _ML2,
    ),
    "log-linear": (
        "The lists depend on each other only through the model's terms. With no terms, they are "
        "independent.",
        "Fienberg (1972)",
    ),
    "mixture": (
        "The classes fall into a few groups, each with one rate, and all show in the data.",
        _KUHNERT,
    ),
    "mle": (f"{_NOTHING}; it is the sharpest bound that the fitted moments give.", _THESIS),
    "moment": (f"{_NOTHING}; higher orders tighten the bound and add noise.", _ML1),
    "negative-binomial": (
        "The rates follow a gamma distribution, those of the missed classes too.",
        "Fisher, Corbet and Williams (1943)",
    ),
    "npmle": (
        "The rates may have any distribution, but no classes are rarer than the fitted ones.",
        _KUHNERT,
    ),
    "penalized-npmle": (
        "The rates may have any distribution, but the odds of being unseen are not far above "
        "Chao's.",
        "Wang and Lindsay (2005)",
    ),
    "poisson": ("All classes are equally easy to see; where they differ, it is too low.", ""),
    "poisson-log-normal": (
        "The rates are log-normal, those of the missed classes too.",
        "Bulmer (1974)",
    ),
    "quadrature": (f"{_NOTHING}; it is the moment bound, by Gauss quadrature.", _THESIS),
    "ratio-regression": (
        "The logs of the ratios of neighbouring frequencies lie on a straight line, down to the "
        "unseen.",
        "Rocchetti, Bunge and Böhning (2011)",
    ),
    "sequential": (f"{_NOTHING}; it is the moment bound, by a search.", _THESIS),
    "zelterman": (
        "The rate of the classes seen once and twice holds for all; with a long tail it is too "
        "high.",
        "Zelterman (1988)",
    ),
    "zw1": (
        "The third list is as likely to hold a class on neither other list as one on exactly one.",
        _ML2,
    ),
    "zw2": (
        "The seven overlaps extend to the unseen by one log-linear relation, which is exact if "
        "classes are alike and lists independent.",
        _ML2,
    ),
    "zw3": ("The first list is independent of the other two taken together.", _ML2),
    "zw4": (
        "The odds ratio of the first two lists within the third holds in the whole population.",
        _ML2,
    ),
}


def usual(samples: Samples) -> tuple[str, ...]:
    """The methods that `jaxest estimate` runs, then familiar closed forms that take these data."""
    methods = for_a_reader(samples)
    if "ensemble" in methods and "moment" in methods:
        return *methods, "ichao1", "ace", "jackknife"
    return methods


def sources(names: list[str], samples: Samples) -> list[str]:
    """The papers behind these methods and the diagnostics, in full."""
    cited = {_ML1, *(ASSUMPTIONS[name][1] for name in names if name in ASSUMPTIONS)}
    if isinstance(data := samples[0], Profiles):
        cited |= {_ML2, *[_MAO] * (min(data.occasions or (1,)) > 1)}
    return [f"{key}: {paper}" for key, paper in PAPERS.items() if key in cited]
