"""Whatever is written in a known style is read back, and nothing is read as something else."""

from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xpolrt._io.records.names import understand
from xpolrt._io.text.values import decimal_mark, number, numbers, times

seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)
moments = st.datetimes(datetime(1970, 1, 1), datetime(2060, 1, 1)).map(lambda t: t.replace(microsecond=0))


def complain(row, cause):
    return ValueError(f"row {row}: {cause}")


@seeded
@given(
    st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=5),
    st.sampled_from(["{:.4f}", "{:,.2f}", "{:.6E}"]),
    st.sampled_from([".,", ",.", ", ", ",\u202f", ".'"]),
    st.sampled_from("-−"),
)
def test_numbers_in_any_locale(values, form, marks, minus):
    plain = [form.format(value) for value in values]
    cells = [cell.translate(str.maketrans(".,-", marks + minus)) for cell in plain]
    read = numbers(cells, decimal_mark([cells], ";"), complain)
    assert read.tolist() == [float(cell.replace(",", "")) for cell in plain]


@seeded
@given(st.text("0123456789.,-+e ()_", max_size=8))
def test_a_cell_is_a_number_or_a_complaint(cell):
    try:
        value = number(cell, ".")
    except ValueError as error:
        assert "not a number" in str(error) or "thousands" in str(error)
    else:
        assert isinstance(value, float)
        if set(cell) <= set("0123456789.+e") and cell:
            assert value == float(cell)


@pytest.mark.parametrize("cells", [["1,234", "0.5"], ["1.234", "0,5"], ["1,234"]])
def test_thousands_or_decimals_is_not_guessed(cells):
    with pytest.raises(ValueError, match="row 0: .*decimal="):
        numbers(cells, decimal_mark([cells], "\t"), complain)


@seeded
@given(
    moments,
    st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%d-%b-%y"]),
    st.sampled_from([" %H:%M:%S", "T%H:%M:%SZ", " %I:%M:%S %p", " %H:%M:%S[GMT]"]),
)
def test_dates_in_any_spelling(moment, date, clock):
    read, timed = times([moment.strftime(date + clock)], None, complain)
    assert timed and read[0] == np.datetime64(moment)


@seeded
@given(moments, st.booleans())
def test_day_and_month_are_never_swapped(moment, day_first):
    cell = moment.strftime("%d/%m/%Y %H:%M:%S" if day_first else "%m/%d/%Y %H:%M:%S")
    assert times([cell], day_first, complain)[0][0] == np.datetime64(moment)
    if moment.day <= 12 and moment.day != moment.month:
        with pytest.raises(ValueError, match="day_first"):
            times([cell], None, complain)
    else:
        assert times([cell], None, complain)[0][0] == np.datetime64(moment)


@pytest.mark.parametrize("cell", ["2024-05-20T21:30+02:00", "2024-05-20 14:30 -0500", "45432.8125"])
def test_zones_and_serial_numbers(cell):
    assert times([cell], None, complain)[0][0] == np.datetime64("2024-05-20T19:30")


@pytest.mark.parametrize("cell", ["2024-02-30", "2024-05-20 25:00", "yesterday", "0001-01-01"])
def test_impossible_dates(cell):
    with pytest.raises(ValueError, match="Write it like"):
        times([cell], None, complain)


@pytest.mark.parametrize(
    "text, meaning",
    [
        ("ap440.7", ("ap", 440.7, None)),
        ("A(440) [1/m]", ("a", 440, "1/m")),
        ("Rrs_443nm", ("Rrs", 443, None)),
        ("Ed 490 (uW/cm^2/nm)", ("Ed", 490, "uW/cm^2/nm")),
        ("wavelength_nm", ("wavelength", None, "nm")),
        ("Absorption, m⁻¹", ("a", None, "m−1")),
        ("Tot_Chl_a", ("chlorophyll", None, None)),
    ],
)
def test_column_names(text, meaning):
    heading = understand(text)
    assert (heading.name, heading.band, heading.unit) == meaning


@pytest.mark.parametrize(
    "text", ["abs_ag", "bbp_bp469", "ap440.7_sd", "Tchl", "chl_a_prime", "bbr420", "cdom"]
)
def test_names_that_only_begin_like_ours(text):
    assert understand(text) is None
