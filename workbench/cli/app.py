"""The command line. Each command imports its work only when it runs, so that --help is quick."""

import os
import sys
from glob import glob
from pathlib import Path
from typing import Annotated, Any

import typer

from ..base.errors import InputError
from ..base.streams import guarded_streams
from .console import Console, remark
from .starting import compiling_announced, imports_not_collected

BAD_INPUT, NOT_CONVERGED, OUTPUT_LOST = 2, 3, 4

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Case = Annotated[
    str, typer.Argument(metavar="CASE", help="A TOML file, or a packaged case's name.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted key of the case. Repeatable."),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder to write.  [default: NAME-results]")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON document.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace a finished run in the folder.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"betafield {version('betafield')}")
        raise typer.Exit


@app.callback()
def betafield(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """How likely a slope or structure is to fail when its material varies in space.

    Exit status: 0 done, 2 bad input, 3 finished without converging, 4 printed output lost.
    """


@app.command()
def run(
    case: Case,
    out: Out = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Cores to use.  [default: all]")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="In place of the case's seed.")
    ] = None,
    settings: Settings = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
) -> None:
    """Run a case or a study, and write result.json and report.html.

    After an interruption, the same command continues.
    """
    from .commands import run_case

    _end(run_case(case, settings or [], Console(out, overwrite, as_json), seed, jobs, scheduler))


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that Betafield wrote.")],
) -> None:
    """Draw a folder's report again from what it has saved, finished or not."""
    from .commands import report_folder

    report_folder(folder)


@app.command()
def cases() -> None:
    """List the packaged cases."""
    from .catalogue import list_cases

    list_cases()


@app.command()
def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The file to write, NAME.toml.")],
    origin: Annotated[
        str, typer.Option("--from", metavar="CASE", help="The case to start from.")
    ] = "slope-clay",
) -> None:
    """Write a commented case file to start from."""
    from .catalogue import new_case

    new_case(name, origin)


@app.command()
def check(
    case: Case,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to put the drawing.")] = Path(),
    settings: Settings = None,
) -> None:
    """Validate, describe and draw a case without running it."""
    from .commands import check_case

    check_case(case, out, settings or [])


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


@app.command()
def calibrate(
    table: Annotated[
        str | None,
        typer.Argument(metavar="TABLE", help="CSV, TSV, XLSX or XLS; or a calibration case."),
    ] = None,
    test: Annotated[str | None, _option("COLUMN", "The measured resistance.")] = None,
    model: Annotated[
        list[str] | None,
        _option("COLUMN|EXPRESSION", "The prediction; also FILE.py:FUNCTION. Repeatable."),
    ] = None,
    by: Annotated[str | None, _option("COLUMN", "A factor for each of its values.")] = None,
    series: Annotated[str | None, _option("COLUMN", "The test series of each row.")] = None,
    where: Annotated[str | None, _option("EXPRESSION", "Use only the rows that meet it.")] = None,
    alpha: Annotated[float | None, _option("A", "Sensitivity factor.  [default: 0.32]")] = None,
    beta: Annotated[float | None, _option("B", "Target reliability index.  [default: 3.8]")] = None,
    prior: Annotated[str | None, _option("model_code|M,S,N,NU", "A prior of ln theta.")] = None,
    basic_cov: Annotated[
        float | None, _option("V", "The CoV that the inputs give the resistance, for D8.")
    ] = None,
    load_ratios: Annotated[
        list[float] | None,
        _option("Q/(G+Q)", "A design situation to bring to beta. Repeatable.", "--load-ratio"),
    ] = None,
    n: Annotated[int | None, _option("COUNT", "With --mean and --cov, for a table.")] = None,
    mean: Annotated[float | None, _option("MU", "The mean of theta.")] = None,
    cov: Annotated[float | None, _option("V", "The CoV of theta.")] = None,
    sheet: Annotated[str | None, _option("NAME", "[default: the first with the column]")] = None,
    header_row: Annotated[int | None, _option("ROW", "The header's row; 0 for none.")] = None,
    encoding: Annotated[str | None, _option("NAME", "A text file's, such as cp1251.")] = None,
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark.")] = None,
    out: Out = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
) -> None:
    """Find a model's uncertainty and its partial factor from a table of tests.

    In an expression, a header with spaces or signs goes in braces: 0.9 * {V calc (kN)}.
    """
    given = {k: v for k, v in locals().items() if k not in ("out", "as_json", "overwrite")}
    from .commands import calibrate_table

    _end(calibrate_table(given, Console(out, overwrite, as_json)))


@app.command()
def site(
    soundings: Annotated[
        list[str], typer.Argument(metavar="SOUNDING...", help="GEF, BRO-XML, AGS4 or a table.")
    ],
    depths: Annotated[
        tuple[float, float] | None, _option("TOP BOTTOM", "The layer, in m below the ground.")
    ] = None,
    levels: Annotated[
        tuple[float, float] | None, _option("TOP BOTTOM", "The layer, in m above the datum.")
    ] = None,
    nkt: Annotated[float | None, _option("N", "The cone factor.  [default: 15]")] = None,
    nkt_cov: Annotated[float | None, _option("V", "Its uncertainty.  [default: 0.15]")] = None,
    unit_weight: Annotated[float | None, _option("W", "In kN/m3.  [default: 18]")] = None,
    distribution: Annotated[str | None, _option("LAW", "lognormal (default) or normal.")] = None,
    trend: Annotated[
        str | None, _option("SHAPE", "constant, linear or exponential.  [default: auto]")
    ] = None,
    correlation: Annotated[str | None, _option("MODEL", "As in a case.  [default: auto]")] = None,
    name: Annotated[str | None, _option("VARIABLE", "Its name in a case.  [default: su]")] = None,
    column: Annotated[
        list[str] | None, _option("QUANTITY=NAME", "A table's column, as qc=Tip. Repeatable.")
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "[default: all that have readings]")] = None,
    header_row: Annotated[int | None, _option("ROW", "The header's row; 0 for none.")] = None,
    encoding: Annotated[str | None, _option("NAME", "A text table's, such as cp1251.")] = None,
    decimal: Annotated[str | None, _option("point|comma", "A table's decimal mark.")] = None,
    out: Annotated[
        Path | None, _option("DIR", "The folder to write.  [default: site-results]")
    ] = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
) -> None:
    """Fit a random field of undrained strength to cone penetration tests."""
    own = ("soundings", "out", "as_json", "overwrite")
    given = {k: v for k, v in locals().items() if k not in (*own, "own") and v is not None}
    from ..tasks.site.analysis import fit_site
    from ..tasks.site.options import Options

    # The shells of Windows leave a pattern such as *.gef to the program.
    files = [x for s in soundings for x in (not os.path.exists(s) and sorted(glob(s))) or [s]]
    _end(fit_site(files, Options(**given), Console(out, overwrite, as_json)))


@app.command()
def field(
    case: Annotated[
        str | None, typer.Argument(metavar="[CASE]", help="A case, or a file of [variables].")
    ] = None,
    grid: Annotated[str | None, _option("NXxNY[xNZ]", "Cells of a grid, as 60x20.")] = None,
    spacing: Annotated[str | None, _option("DX,DY", "Their size.  [default: 1]")] = None,
    origin: Annotated[str | None, _option("X,Y", "Its lowest corner.  [default: 0]")] = None,
    mesh: Annotated[Path | None, _option("FILE", "A mesh: Gmsh, VTU, Abaqus and others.")] = None,
    nodes: Annotated[bool, typer.Option("--nodes", help="At its nodes, not its cells.")] = False,
    points: Annotated[Path | None, _option("TABLE", "Points, in columns x, y and z.")] = None,
    scale: Annotated[str | None, _option("X,Y", "Scales of fluctuation, without a case.")] = None,
    correlation: Annotated[str | None, _option("MODEL", "[default: exponential]")] = None,
    distribution: Annotated[str | None, _option("LAW", "[default: normal]")] = None,
    mean: Annotated[float | None, _option("M", "The mean at a point.")] = None,
    cov: Annotated[float | None, _option("V", "The CoV at a point.")] = None,
    std: Annotated[float | None, _option("S", "Or the standard deviation.")] = None,
    generator: Annotated[str | None, _option("NAME", "auto, kl, cmd, fft or las.")] = None,
    formulas: Annotated[
        list[str] | None, _option("NAME=FORMULA", "Also write this. Repeatable.", "--formula")
    ] = None,
    count: Annotated[int | None, _option("N", "Realisations.  [default: 1]")] = None,
    file_format: Annotated[str | None, _option("vtu|csv|npz", "[default: vtu]", "--format")] = None,
    seed: Annotated[int | None, _option("S", "[default: the case's, or 1]")] = None,
    settings: Settings = None,
    out: Annotated[
        Path | None, _option("DIR", "The folder to write.  [default: [NAME-]field-results]")
    ] = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
) -> None:
    """Write realisations of random fields, for use in other programs."""
    own = ("out", "as_json", "overwrite", "own")
    given = {k: v for k, v in locals().items() if k not in own and v is not None}
    from ..tasks.field.request import Options
    from ..tasks.field.result import draw_fields

    draw_fields(Options(**given), Console(out, overwrite, as_json))


def _end(outcome: Any) -> None:
    if outcome.status != "converged":
        raise typer.Exit(NOT_CONVERGED)


def main() -> None:
    # Apple's BLAS can be kept from competing with the workers only before it is loaded.
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
    with guarded_streams() as output, imports_not_collected(), compiling_announced():
        status = _status()
        if output.lost:
            remark(
                f"Standard output could not be written ({output.lost.strerror}), so what was "
                "printed there is incomplete. The files are not affected."
            )
            status = OUTPUT_LOST if status in (0, NOT_CONVERGED) else status
    sys.exit(status)


def _status() -> Any:
    # Left to find them itself on Windows, Typer takes a formula's * and % for the shell's.
    words = [os.path.expanduser(x) if x[:2] in ("~/", "~\\") else x for x in sys.argv[1:]]
    try:
        app(words, prog_name="betafield")
    except SystemExit as end:
        return end.code or 0
    except InputError as error:
        remark(str(error))
    except MemoryError:
        remark("Out of memory. Use fewer samples, or a coarser mesh.")
    return BAD_INPUT
