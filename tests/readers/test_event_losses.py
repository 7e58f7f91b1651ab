"""Event loss tables."""

import pytest
from scipy import stats

import mcpoisson as mc
from tests.statistical import assert_law, assert_mean

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LOSSES = "EventID,Rate,Mean,SDevI,SDevC,Exposure\n1,0.75,20,4,6,100\n2,0.25,300,0,0,900\n"
MOMENTS = """EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss,MaxLoss
1,1,1,0.1,100,0,1000
1,1,2,0.1,110,40,1000
"""


def test_an_event_s_loss_is_beta_with_the_sum_of_its_deviations(saved):
    table = mc.read_event_losses(saved(LOSSES))
    losses = table.severity(mc.Stream(1), 100_000)
    assert table.rate == 1
    assert_mean(losses == 300, 0.25)
    assert_law(losses[losses != 300], stats.beta(3, 12, scale=100).cdf)  # mean 20, deviation 10
    in_quadrature = 20 * 80 / (4**2 + 6**2) - 1
    with pytest.raises(AssertionError):
        assert_law(
            losses[losses != 300], stats.beta(0.2 * in_quadrature, 0.8 * in_quadrature, 0, 100).cdf
        )


def test_without_deviations_an_event_s_loss_is_its_mean(saved):
    table = mc.read_event_losses(saved("ID,Rate,Loss\n1,0.5,10\n2,1.5,30\n"))
    assert_mean(mc.compound(mc.Stream(2), table.rate, table.severity, 50_000), 50)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4,6", "90,20", "line 2: the standard deviation is 110"),
        ("900", "200", "line 3: mean is 300, but it must not exceed the exposure"),
        ("0.75", "-0.75", "line 2: rate is -0.75"),
        ("Exposure", "Cover", "needs an exposure"),
        ("SDevC", "Other", "both sdevi and sdevc"),
        ("Rate", "Rate (%)", "unit of the rate"),
        ("Mean,SDevI", "Mean (m),SDevI (k)", "different units"),
        ("Rate", "Return period", 'columns = . rate = "...", mean = "Mean"'),
        ("Mean", "GU", 'columns = . rate = "Rate", mean = "GU"'),
    ],
)
def test_a_bad_event_loss_table_names_its_cause(saved, old, new, message):
    with pytest.raises(ValueError, match=message):
        mc.read_event_losses(saved(LOSSES.replace(old, new)))


def moments(table):
    law = table.severity
    return [x.tolist() for x in (law.rates, law.means, law.deviations, law.exposures)]


@pytest.mark.parametrize("cap", ["MaxLoss", "FootprintExposure"])
def test_the_sampled_rows_of_a_moment_table_are_used(saved, cap):
    text = MOMENTS.replace("MaxLoss", cap) + "2,1,1,0.4,50,0,500\n"
    with pytest.warns(UserWarning, match=r"sampled rows \(SampleType 2\).* for 1 event with no"):
        table = mc.read_event_losses(saved(text))
    assert table.rate == 0.5
    assert moments(table) == [[0.1, 0.4], [110, 50], [40, 0], [1000, 500]]


def test_analytical_rows_alone_are_fixed_losses(saved):
    table = mc.read_event_losses(saved(MOMENTS.replace("1,1,2,0.1,110,40", "2,1,1,0.1,110,0")))
    assert table.severity.values.tolist() == [100, 110]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MOMENTS + "1,2,2,0.1,5,1,90", "line 4: EventId '1' is on line 3 too.*'SummaryId'"),
        (MOMENTS + "1,2,1,0.1,5,0,90", "Which 'SummaryId' is meant"),
        (MOMENTS + "1,1,2,0.1,110,40,1000", "Give each event one row"),
        ("EventId,SampleId,Rate,Loss\n1,1,0.1,5\n1,2,0.1,6", "Which 'SampleId' is meant"),
        ("EventId,SummaryId,SampleId,Loss\n1,1,1,5\n1,1,2,6", "once for each 'SampleId'"),
        (MOMENTS.replace("0.1", "nan"), "line 2: EventRate is 'nan', so this event has no rate"),
        (MOMENTS.replace("0.1", ""), "line 2: EventRate is empty"),
    ],
)
def test_an_event_is_never_counted_twice_or_without_a_rate(saved, text, message):
    with pytest.raises(ValueError, match=message):
        mc.read_event_losses(saved(text))


def test_kinds_of_event_and_empty_ids_may_repeat(saved):
    for ids in ("event,rate,mean\nflood,0.5,10\nflood,1,3", "id,rate,mean\n,0.5,10\n,1,3"):
        assert mc.read_event_losses(saved(ids)).rate == 1.5


def test_moments_a_little_past_the_possible_are_capped_and_counted(saved):
    text = "rate,mean,sd,exposure\n1,20,10,100\n1,100.01,0.2,100\n1,20,45,100\n"
    with pytest.warns(UserWarning, match="is capped at") as caught:
        table = mc.read_event_losses(saved(text))
    assert "the mean of 1 event is capped" in str(caught[0].message)
    assert "deviation of 2 events is capped" in str(caught[1].message)
    assert moments(table)[1:3] == [[20, 100, 20], [10, 0, pytest.approx(40, rel=0.002)]]
    losses = table.severity(mc.Stream(3), 100_000)
    assert losses.max() <= 100
    assert_mean(losses, 140 / 3)
    with pytest.raises(AssertionError):  # as if the capped event were 0 or 100 by a coin
        assert_mean(losses, 170 / 3)


def test_a_deviation_that_is_not_used_is_named(saved):
    path = saved("rate,mean,GU StdDev,exposure\n1,20,10,100")
    with pytest.warns(UserWarning, match="'GU StdDev' is not used"):
        mc.read_event_losses(path)
    assert moments(mc.read_event_losses(path, columns={"sd": "GU StdDev"}))[2] == [10]


@pytest.mark.parametrize("heading", ["Frequency (1 in)", "Frequency (years)", "Rate (monthly)"])
def test_a_return_period_or_a_monthly_rate_is_not_taken_for_an_annual_rate(saved, heading):
    with pytest.raises(ValueError, match="give rates per year"):
        mc.read_event_losses(saved(f"{heading},Loss\n100,10\n250,30"))


@pytest.mark.parametrize("heading", ["CV", "Variance"])
def test_another_measure_of_spread_is_not_dropped_in_silence(saved, heading):
    with pytest.warns(UserWarning, match=f"fixed at its mean, and '{heading}' is not used"):
        mc.read_event_losses(saved(f"rate,mean,{heading}\n0.5,10,2\n0.25,30,1"))
