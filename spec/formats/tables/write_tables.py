"""Writes one small scan in the ways that pandas, openpyxl, XlsxWriter and NumPy save it.

It needs those four packages, and the zip program.
"""

import datetime
import io
import subprocess
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

HERE = Path(__file__).parent
SCAN = pd.DataFrame({
    "time (us)": [20, 20, 27, 1500],
    "probe": ["X+", "Y+", "X+", "X+"],
    "setting": ["X", "X", "Y", "Z"],
    "n0": [110, 199, 0, 64],
    "n1": [90, 1, 200, 136],
})
LABELS = ["time (us)", "probe", "setting"]
DURATIONS = SCAN.assign(**{"time (us)": pd.to_timedelta(SCAN["time (us)"], unit="us")}).rename(
    columns={"time (us)": "time"}
)
LONG = SCAN.rename(columns={"n0": "0", "n1": "1"}).melt(LABELS, var_name="outcome", value_name="count")


def workbook(headings: list[str], rows: list[list[tuple[object, str]]], **options: bool) -> bytes:
    """Each cell is a value and its number format."""
    written = io.BytesIO()
    with xlsxwriter.Workbook(written, options) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, headings)
        for row, cells in enumerate(rows, 1):
            for column, (value, code) in enumerate(cells):
                sheet.write(row, column, value, book.add_format({"num_format": code}))
    return written.getvalue()


def write_number_formats() -> None:
    def save(name: str, time: str, time_format: str, scale: float, p1: str, p1_formats: list[str]) -> None:
        rows: list[list[tuple[object, str]]] = [
            [(t * scale, time_format), (probe, "@"), (setting, "@"), (n1 / 200, code), (200, "#,##0")]
            for (t, probe, setting, _, n1), code in zip(SCAN.values, p1_formats)
        ]
        (HERE / name).write_bytes(workbook([time, "probe", "setting", p1, "shots"], rows))

    save("percent.xlsx", "time (us)", "0", 1, "P1 (%)", ["0%", "0.00%", "0.0%", "0.0 %;[Red]-0.0 %"])
    save("some_percent.xlsx", "time", '0.0" µs"', 1, "p1", ["General", "0%", "0.00", "0%"])
    save("elapsed.xlsx", "time", "[h]:mm:ss.000", 1e-6 / 86400, "p1", ["0"] * 4)
    save("clock.xlsx", "delay", "mm:ss.0", 1e-6 / 86400, "p1", ["0.00E+00"] * 4)
    when = datetime.datetime(2024, 2, 29, 9, 30)
    rows: list[list[tuple[object, str]]] = [[(when, "d/m/yy h:mm"), (1, "00"), ("ZZ", "@"), (1, "00"), (5, "0")]]
    (HERE / "labels.xlsx").write_bytes(workbook(["time", "probe", "setting", "outcome", "count"], rows, date_1904=True))


def write_odd_parts() -> None:
    """A workbook whose parts have other names than Excel gives them, and a cell that is an empty shared string."""
    plain = workbook(list(SCAN), [[(value, "General") for value in row] for row in SCAN.values])
    names = {
        "xl/workbook.xml": "Book/Main.xml",
        "xl/_rels/workbook.xml.rels": "Book/_rels/Main.xml.rels",
        "xl/sharedStrings.xml": "Book\\SharedStrings.xml",
        "xl/worksheets/sheet1.xml": "my sheets/first.xml",
    }
    changes = {
        b'"xl/workbook.xml"': b'"/Book/Main.xml"',
        b'"worksheets/sheet1.xml"': b'"../my%20sheets/./first.xml"',
        b"</row>": b'<c t="s"><v/></c></row>',
    }
    with zipfile.ZipFile(io.BytesIO(plain)) as source, zipfile.ZipFile(HERE / "odd_parts.xlsx", "w", 8) as target:
        for name in source.namelist():
            content = source.read(name)
            for old, new in changes.items():
                content = content.replace(old, new)
            target.writestr(names.get(name, name), content)


def write_sheets() -> None:
    write_number_formats()
    write_odd_parts()
    DURATIONS.to_excel(HERE / "timedelta.xlsx", index=False, engine="openpyxl")
    DURATIONS.to_csv(HERE / "timedelta.csv")
    pivot = LONG.pivot_table(index=LABELS, columns="outcome", values=["count"])
    pivot.to_csv(HERE / "pivot.csv")
    pivot.to_excel(HERE / "pivot.xlsx", engine="openpyxl")
    (HERE / "zip64.zip").unlink(missing_ok=True)
    subprocess.run(["zip", "-q", "-fz", "-X", "zip64.zip", "timedelta.csv"], cwd=HERE, check=True)


def write_json() -> None:
    filtered = SCAN.set_axis([2, 10, 11, 7])
    for orient in ["split", "index", "columns", "table"]:
        filtered.to_json(HERE / f"{orient}.json", orient=orient)
    SCAN.set_axis(list("abcd")).to_json(HERE / "index_of_names.json", orient="index")
    DURATIONS.to_json(HERE / "timedelta.json", orient="records", lines=True, date_format="iso")


def write_arrays() -> None:
    columns: dict[str, Any] = {name: np.array(SCAN[name].tolist()) for name in SCAN}
    unused: dict[str, Any] = {"note": "a long note " * 100, "iq": np.ones((2, 3, 4), complex), "empty": []}
    np.savez_compressed(HERE / "unused.npz", **columns, **unused, settings_used=np.array({"gain": 1}), x=np.arange(9))
    np.savez_compressed(HERE / "objects.npz", **{name: DURATIONS[name].to_numpy() for name in DURATIONS})
    texts: dict[str, Any] = {
        "time (us)": SCAN["time (us)"].to_numpy(str),
        "probe": columns["probe"].astype("S300")[:, None],
        "setting": columns["setting"].astype(">U400"),
    }
    np.savez_compressed(HERE / "texts.npz", **(columns | texts))


if __name__ == "__main__":
    write_sheets()
    write_json()
    write_arrays()
