import numpy as np
import pytest

from jaxest import InputError
from jaxest.methods import BaggedMoment, Chao1, Moment, parse


@pytest.mark.parametrize(
    ("spelling", "method"),
    [
        (" Moment : Order = 2 , min-count = 5 ", Moment(2, 5)),
        ("moment:order=2.0", Moment(np.int64(2))),
        ("bagged_moment", BaggedMoment()),
        ("chao1:small_sample=True", Chao1(small_sample=np.True_)),
    ],
)
def test_loose_spellings(spelling, method):
    assert parse(spelling) == method == parse(str(method))


@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        ("momnet", "Did you mean 'moment'"),
        ("", "Unknown method"),
        (None, "None"),
        (Moment, "Moment()"),
        ("moment:ordr=2", "Did you mean 'order'"),
        ("moment:2", "option=value"),
        ("moment:order=", "option=value"),
        ("moment:order=2,order=3", "twice"),
        *(
            (f"moment:order={x}", "order must be")
            for x in [0, -1, 31, 1.5, "nan", "inf", "true", "none", "[1,2]"]
        ),
        ("moment:min_count=0", "min_count"),
        ("moment:max_order=0", "max_order"),
        ("moment:exact=1", "true or false"),
        ("quadrature:algorithm=3", "chebyshev or qd"),
        ("bagged-moment:resample=poisson", "multinomial or dirichlet"),
    ],
)
def test_bad_spellings_name_their_cause(spelling, cause):
    with pytest.raises(InputError) as error:
        parse(spelling)
    assert cause in str(error.value)
