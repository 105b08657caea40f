"""Studies in the terminal, and as study.json, study.csv, study.xlsx and study.html."""

from collections.abc import Iterator, Sequence

from rich.console import Console

from essdesign.report.study.charts import charts_of
from essdesign.report.study.findings import Row, Studies, flat
from essdesign.report.views.csv import table_csv
from essdesign.report.views.page import Section, render_page
from essdesign.report.views.table import Column, Table
from essdesign.report.views.terminal import print_table, print_text
from essdesign.result.record import record_json

FILE_NAMES = ("study.html", "study.xlsx", "study.csv", "study.json")


def studies_json(studies: Studies) -> str:
    content = {"case": studies.case, "currency": studies.currency, "rows": studies.rows}
    return record_json(content)


def print_studies(console: Console, studies: Studies) -> None:
    print_text(console, f"Studies of {studies.case}", "bold")
    for findings in studies.findings:
        console.print()
        print_text(console, findings.heading, "bold")
        if findings.about:
            print_text(console, findings.about)
        for at, table in enumerate(studies.tables(findings)):
            if at:
                console.print()
            print_table(console, table)
        for remark in findings.remarks():
            print_text(console, remark)
    console.print()
    print_text(console, "\n".join(studies.notes), "dim")


def study_files(studies: Studies) -> Iterator[tuple[str, bytes]]:
    from essdesign.report.views.workbook import Sheet, workbook_bytes

    notes = [*warned(studies.warnings), *studies.notes]
    sections, sheets = [Section("", notes)], []
    for each in studies.findings:
        about, tables = [each.about] if each.about else [], studies.tables(each, in_full=True)
        charts = charts_of(each, studies.currency, studies.units)
        sections.append(Section(each.heading, [*about, *charts, *tables, *each.remarks()]))
        sheets.append(Sheet(each.name, [*about, *tables, *each.remarks(), *notes], each.heading))
    yield "study.html", render_page(f"Studies of {studies.case}", sections)
    yield "study.xlsx", workbook_bytes(sheets)
    yield "study.csv", rows_csv(studies.rows)
    yield "study.json", studies_json(studies).encode()


def warned(warnings: Sequence[str]) -> list[str]:
    """For the files, which are read without the terminal. That had them before the first run."""
    return [f"Warning: {warning}" for warning in warnings]


def rows_csv(nested: list[Row]) -> bytes:
    rows = [flat(row) for row in nested]
    keys = dict.fromkeys(key for row in rows for key in row if not key.endswith("_by_type"))
    return table_csv(Table("", [Column(key, key) for key in keys], rows))


def print_remarks(console: Console, studies: Studies) -> None:
    for findings in studies.findings:
        for remark in findings.remarks():
            print_text(console, f"{findings.name}: {remark}")
