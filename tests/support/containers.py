"""Writes workbooks, archives and market documents, as their specifications have them."""

import io
import tarfile
import zipfile
from datetime import date, datetime, time

SCHEMA = "http://schemas.openxmlformats.org"
STYLES = ('<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd\\.mm\\.yyyy\\ hh:mm"/>'
          '<numFmt numFmtId="165" formatCode="0.00&quot; EUR/MWh&quot;;[Red]\\-0.00"/></numFmts>'
          '<cellXfs><xf numFmtId="165"/><xf numFmtId="164"/><xf numFmtId="14"/><xf numFmtId="20"/>'
          '</cellXfs></styleSheet>')


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def tarred(members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, text in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
    return packed.getvalue()


def workbook_parts(sheets, epoch=datetime(1899, 12, 30)):
    """`sheets` maps names to rows of texts, numbers, dates, times and None."""
    strings = {}

    def cell(reference, value):
        if isinstance(value, str):
            return f'<c r="{reference}" t="s"><v>{strings.setdefault(value, len(strings))}</v></c>'
        style = {datetime: 1, date: 2, time: 3}.get(type(value), 0)
        if style == 3:
            value = value.hour / 24 + value.minute / 1440
        elif style:
            value = (datetime(*value.timetuple()[:6]) - epoch).total_seconds() / 86400
        return f'<c r="{reference}" s="{style}"><v>{value}</v></c>'

    def row(number, values):
        cells = (cell(f"{'A' * (k // 26)}{chr(65 + k % 26)}{number}", value)
                 for k, value in enumerate(values) if value is not None)
        return f'<row r="{number}">{"".join(cells)}</row>' if values else ""

    pages = {f"sheet{k or ''}.xml": "<worksheet><sheetData>%s</sheetData></worksheet>" % "".join(
        row(n, values) for n, values in enumerate(rows, 1))
        for k, rows in enumerate(sheets.values())}
    links = [("worksheet", page) for page in pages] + [("styles", "styles.xml"),
                                                       ("sharedStrings", "/xl/strings.xml")]
    index = "".join(f'<sheet name="{name}" r:id="r{k}"/>' for k, name in enumerate(sheets))
    return {
        "xl/workbook.xml": f'<workbook xmlns:r="{SCHEMA}"><workbookPr date1904="'
                           f'{int(epoch.year == 1904)}"/><sheets>{index}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": "<Relationships>%s</Relationships>" % "".join(
            f'<Relationship Id="r{k}" Type="{SCHEMA}/{kind}" Target="{target}"/>'
            for k, (kind, target) in enumerate(links)),
        "xl/styles.xml": STYLES,
        "xl/strings.xml": "<sst>%s</sst>" % "".join(f"<si><t>{text}</t></si>" for text in strings),
        **{f"xl/{page}": text for page, text in pages.items()}}


def workbook(sheets, **options):
    return zipped(workbook_parts(sheets, **options))


def time_series(points, resolution="PT60M", curve="A03", start="2024-03-13T00:00Z",
                end="2024-03-15T00:00Z"):
    """`points` maps positions to prices."""
    listed = "".join(f"<Point><position>{position}</position><price.amount>{price}</price.amount>"
                     "</Point>" for position, price in points.items())
    return (f"<TimeSeries><mRID>{len(points)}</mRID><curveType>{curve}</curveType><Period>"
            f"<timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
            f"<resolution>{resolution}</resolution>{listed}</Period></TimeSeries>")


def market_document(*series, prolog=""):
    return (f'<?xml version="1.0"?>{prolog}<Publication_MarketDocument xmlns="urn:iec62325.351">'
            f'{"".join(series)}</Publication_MarketDocument>')
