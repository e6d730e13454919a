import io

import netCDF4
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import netcdf_file

from atmos.output.netcdf3 import Layout, Variable, count_records


@given(
    kinds=st.lists(st.sampled_from(["S1", "i4", "f4", "f8"]), min_size=3, max_size=5),
    size=st.integers(1, 9),
    records=st.integers(1, 3),
    text=st.text("aé€ \n", min_size=1, max_size=7),
)
def test_two_other_readers_recover_what_is_written(kinds, size, records, text):
    def values(kind, record):
        return ((np.arange(size) + record) % 10).astype(kind)

    attributes = {"text": text, "count": -size, "single": np.float32(0.1), "double": 0.1}
    variables = [Variable(f"r{n}", ("time", "x"), kind) for n, kind in enumerate(kinds[1:])]
    fixed = Variable("fixed", ("x",), kinds[0], attributes, values(kinds[0], 0))
    layout, file = Layout({"x": size}, [*variables, fixed], attributes), io.BytesIO()
    layout.write_start(file)
    for record in range(records + 1):
        layout.write_record(file, [values(kind, record) for kind in kinds[1:]])
    assert file.tell() == layout.records_start + (records + 1) * layout.record_size
    count_records(file, records)
    padded = file.getvalue() + bytes(4096)  # the library reads ahead in whole pages
    with (
        netCDF4.Dataset("memory", memory=padded) as first,
        netcdf_file(io.BytesIO(padded)) as second,
    ):
        assert first.__dict__ == first["fixed"].__dict__ == attributes
        for data in (first, second):
            np.testing.assert_array_equal(data.variables["fixed"][:], fixed.values)
            for variable in variables:
                expected = [values(variable.kind, record) for record in range(records)]
                np.testing.assert_array_equal(data.variables[variable.name][:], expected)
