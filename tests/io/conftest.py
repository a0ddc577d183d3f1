import pytest
import xarray as xr


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name that says nothing of the format."""

    def save(content, name="data"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def save(tmp_path):
    """Save variables as NetCDF."""

    def to_netcdf(variables, coords=None, attrs=None, name="data.nc"):
        xr.Dataset(variables, coords, attrs).to_netcdf(tmp_path / name)
        return tmp_path / name

    return to_netcdf
