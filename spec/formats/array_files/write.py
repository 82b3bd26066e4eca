"""Writes the HDF5 and netCDF files beside it, with the libraries that labs use.

    pip install xarray h5py h5netcdf netCDF4 scipy && python3 write.py

Every file holds a Rabi scan of 5 MHz, and where there is a second qubit, that has 7 MHz.
"""

import os
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr

TIMES = np.arange(24) * 10.0
SHOTS = 1000
GROUND, EXCITED = 1.0 - 0.5j, 0.2 + 0.1j
noise = np.random.default_rng(1)


def excited(megahertz: Any = 5.0) -> Any:
    return np.sin(np.pi * 1e-3 * np.multiply.outer(megahertz, TIMES)) ** 2


def ones(megahertz: Any = 5.0) -> Any:
    return np.rint(SHOTS * excited(megahertz)).astype("int32")


def voltage(population: Any) -> Any:
    scatter = noise.normal(size=population.shape) + 1j * noise.normal(size=population.shape)
    return GROUND + (EXCITED - GROUND) * population + 0.02 * scatter


def write_xarray() -> None:
    coordinates = {"qubit": ["q0", "q1"], "delay": ("delay", TIMES, {"units": "ns"})}
    counts = xr.Dataset({"ones": (("qubit", "delay"), ones([5, 7])), "shots": SHOTS}, coordinates)
    counts.assign_attrs(comment="long " * 1000).to_netcdf("classic.nc", engine="scipy")
    counts.to_netcdf("cdf5.nc", engine="netcdf4", format="NETCDF3_64BIT_DATA")  # type: ignore[call-overload]
    counts.to_netcdf("letters.nc", engine="netcdf4", format="NETCDF4_CLASSIC")
    counts.transpose().to_netcdf("netcdf4.nc", engine="netcdf4", encoding={"ones": {"zlib": True}})
    counts.to_netcdf("h5netcdf.h5", engine="h5netcdf", group="run")

    population = xr.DataArray(ones() / SHOTS, {"delay": TIMES.astype("timedelta64[ns]")}, name="p1")
    population[20:] = np.nan
    packed = {"dtype": "int16", "scale_factor": 1 / SHOTS, "add_offset": 0.5, "_FillValue": -999}
    population.to_netcdf("packed.nc", engine="scipy", encoding={"p1": packed})

    repeated = voltage(np.repeat(excited([5, 7])[:, None, :], 4, axis=1)).astype("complex64")
    shots = xr.DataArray(repeated, coordinates, ("qubit", "repetition", "delay"), "S21", {"units": "mV"})
    shots.to_netcdf("complex.h5", engine="h5netcdf", invalid_netcdf=True)


def write_quantify() -> None:
    """Its last two points calibrate, and it is no valid netCDF."""
    seen = voltage(np.append(excited(), [0, 1]))
    times = np.append(TIMES, [240, 250]) * 1e-9

    def named(values: Any, name: str, long_name: str, unit: str) -> Any:
        return "dim_0", values, {"name": name, "long_name": long_name, "units": unit, "batched": True}

    scan = xr.Dataset(
        {"y0": named(abs(seen), "magn", "Magnitude", "V"), "y1": named(np.angle(seen, True), "phase", "Phase", "deg")},
        {"x0": named(times, "tau", "Pulse duration", "s")},
    )
    scan.to_netcdf("quantify.hdf5", engine="h5netcdf", invalid_netcdf=True)


def write_qua() -> None:
    """The share of shots in |1>, with no word of how many there were. A half turn takes the factor 0.8."""
    factors = np.linspace(0, 1.95, 40)
    shares = noise.binomial(200, np.sin(np.pi / 2 * factors / 0.8) ** 2) / 200
    volts = (("qubit", "amp_prefactor"), [0.1 * factors], {"long_name": "pulse amplitude", "units": "V"})
    xr.Dataset(
        {"state": (("qubit", "nb_of_pulses", "amp_prefactor"), [[shares]])},
        {"qubit": ["q0"], "nb_of_pulses": [1], "amp_prefactor": factors, "full_amp": volts},
    ).to_netcdf("qua.h5", engine="scipy")


def write_stopped() -> None:
    for name, kind in {"stopped3.nc": "NETCDF3_CLASSIC", "stopped4.nc": "NETCDF4"}.items():
        with netCDF4.Dataset(name, "w", format=kind) as file:  # type: ignore[arg-type]
            file.createDimension("time", None)
            file.createVariable("time", "f4", "time")[:] = TIMES
            file["time"].units = "ns"
            file.createVariable("p1", "f4", "time")[:20] = ones()[:20] / SHOTS


def write_h5py() -> None:
    with h5py.File("plain.h5", "w", userblock_size=512) as file:
        for group, megahertz in {"a": 5, "b": 7}.items():
            file[f"{group}/time_ns"] = TIMES.astype(">i2")
            file[f"{group}/basis"] = np.array([b"Z"] * len(TIMES))
            file.create_dataset(f"{group}/ones", (len(TIMES),), "i4", fillvalue=-1)[:20] = ones(megahertz)[:20]
        file["a/trace"] = np.zeros(7)
        file["a/again"] = h5py.SoftLink("/a/ones")
        file["a/loop"] = file["/"]
    with h5py.File("records.h5", "w") as file:
        kinds = [("delay (ns)", "f8"), ("prep", "S2"), ("n0", "u2"), ("n1", "u8")]
        file["scan"] = np.array([(t, "Z+", SHOTS - n, n) for t, n in zip(TIMES, ones())], kinds)
    with h5py.File("scales.h5", "w") as file:
        file["sweep/t"] = TIMES
        file["sweep/t"].attrs["unit"] = np.bytes_("ns")
        file["sweep/t"].make_scale()
        file["result"] = np.arange(50) < np.rint(50 * excited())[:, None]
        file["result"].dims[0].attach_scale(file["sweep/t"])
        file["result"].dims[1].label = "shot"
    with h5py.File("square.h5", "w") as file:
        file["time_ns"], file["qubit"], file["ones"] = TIMES[:3], [0, 1, 2], ones([5, 7, 9])[:, :3]
    with h5py.File("unnamed.h5", "w") as file:
        file["tau"], file["left"], file["right"] = TIMES, voltage(excited()).real, voltage(excited(7)).real


def write_refused() -> None:
    """Each but the last two leads to plain.h5, which must stay unopened."""
    with h5py.File("refused.h5", "w") as file:
        for group in ["link", "virtual", "external", "lzf", "huge"]:
            file[f"{group}/time"] = TIMES
        file["link/ones"] = h5py.ExternalLink("plain.h5", "/a/ones")
        layout = h5py.VirtualLayout((len(TIMES),), "i4")
        layout[:] = h5py.VirtualSource("plain.h5", "/a/ones", (len(TIMES),))
        file.create_virtual_dataset("virtual/ones", layout)
        file.create_dataset("external/ones", (len(TIMES),), "i4", external=[("plain.h5", 0, 4 * len(TIMES))])
        file.create_dataset("lzf/ones", data=ones(), compression="lzf")
        file.create_dataset("huge/ones", (len(TIMES), 1 << 40), "i4", chunks=(1, 1024))


os.chdir(os.path.dirname(os.path.abspath(__file__)))
for write in [write_xarray, write_quantify, write_qua, write_stopped, write_h5py, write_refused]:
    write()
