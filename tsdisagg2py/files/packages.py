"""The XML inside a workbook, looked at before a library reads it: for its size, and for what libraries miss."""

import io
import re
import zipfile
from typing import NamedTuple

from tsdisagg2py.dates.labels import part_kind
from tsdisagg2py.errors import SizeLimitError
from tsdisagg2py.files import sheet

UNCALCULATED = "#UNCALCULATED"  # stands for a formula without its result
_CHUNK = 8_000_000
_CELL_TAGS = (b"<c ", b"<c>", b"<c/", b":c ", b":c>", b"<si>", b"<table:table-cell", b"<table:covered")
_RUNS = re.compile(
    rb"(<(?:\w+:)?r>(?:(?!</(?:\w+:)?r>).){0,600}?<(?:\w+:)?t\b[^>]*>)([^<]*)(</(?:\w+:)?t>)|</(?:\w+:)?(?:si|is)>",
    re.S,
)
_DECORATIONS = (b"<extLst", b"<headerFooter", b"<definedNames")
_MARKS = (b"superscript", b"text-position", b"-repeated", b":formula=", b'type="error"', b"</f>", b":f>", *_DECORATIONS)
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class Package(NamedTuple):
    raw: bytes  # with superscripts written as such
    is_open_document: bool
    has_formulas: bool
    never_calculated: bool  # its writer left the calculation to a spreadsheet, so a formula's 0 is a placeholder


def _raised(text: bytes) -> bytes:
    digits = re.sub(rb"\D", b"", text).decode()
    return (digits.translate(_RAISED) or "⁽⁾").encode()


def _with_xlsx_superscripts(xml: bytes) -> bytes:
    """A footnote after a number or a period would otherwise be one more digit of it."""
    before = b""

    def run(match: re.Match[bytes]) -> bytes:
        nonlocal before
        if match[1] is None:
            before = b""
            return match[0]
        earlier, before = before.strip(), before + match[2]
        follows_value = earlier[-1:].isdigit() or part_kind(earlier.decode(errors="replace"))
        is_ordinal = match[2].strip() in (b"st", b"nd", b"rd", b"th", b"er", b"e", b"o") and len(earlier) == 1
        if b'"superscript"' not in match[1] or is_ordinal or (earlier and not follows_value):
            return match[0]
        return match[1] + _raised(match[2]) + match[3]

    return _RUNS.sub(run, xml)


def _with_ods_superscripts(xml: bytes) -> bytes:
    raised = rb'text-position="(?:super|[1-9])'
    styles = re.findall(rb'<style:style [^>]*style:name="([^"]+)"[^>]*>\s*<style:text-properties[^>]*' + raised, xml)
    spans = rb'(\d(?:</text:span>)?<text:span text:style-name="([^"]+)">)([^<]*)'
    return re.sub(spans, lambda match: match[1] + (_raised(match[3]) if match[2] in styles else match[3]), xml)


def _with_ods_errors(xml: bytes) -> bytes:
    """Errors, and formulas without a result, as text. The reader gives them as empty cells, or as 0."""

    def cell(match: re.Match[bytes]) -> bytes:
        attributes, shown = match[1], re.sub(rb"<[^>]*>", b"", match[2] or b"").strip()
        is_formula, has_value = b":formula=" in attributes, b"office:value-type=" in attributes
        if b'type="error"' in attributes or (is_formula and re.fullmatch(rb"#[A-Z/0!?]+|Err:\d+", shown)):
            text = shown if shown.startswith(b"#") else b"#" + (shown or b"ERROR")
        elif is_formula and not has_value and match[2] is None:
            text = UNCALCULATED.encode()
        else:
            return match[0]
        repeats = b"".join(re.findall(rb' table:number-columns-\w+="\d+"', attributes))
        return b'<table:table-cell%b office:value-type="string"><text:p>%b</text:p></table:table-cell>' % (
            repeats,
            text,
        )

    cells = rb'<table:table-cell((?:\s+[\w:.-]+="[^"]*")*)\s*(?:/>|></table:table-cell>|>(.*?)</table:table-cell>)'
    return re.sub(cells, cell, xml, flags=re.S)


def _plain(xml: bytes) -> bytes:
    """Without what openpyxl would warn of: a sheet's decorations, the names of ranges, and a lack of styles."""
    if (end := xml.rfind(b"</sheetData>")) > 0:
        return xml[:end] + b"</sheetData></worksheet>"
    if b"<cellStyle " not in xml and b"<cellStyleXfs" not in xml:
        normal = b'<cellStyleXfs><xf/></cellStyleXfs><cellStyles><cellStyle name="Normal" xfId="0"/></cellStyles>'
        xml = re.sub(rb"<cellStyles[^>]*/>", b"", xml).replace(b"</styleSheet>", normal + b"</styleSheet>")
    return re.sub(rb"<definedNames>.*</definedNames>", b"", xml, flags=re.S)


def _repeated_cells(xml: bytes) -> int:
    """An open document may say of one cell that it stands for millions."""
    most = 0
    for table in xml.split(b"<table:table "):
        height = rows = width = 0
        for row in table.split(b"<table:table-row")[1:]:
            rows += int((re.findall(rb'^[^>]*rows-repeated="(\d{1,12})', row) or [1])[0])
            if (last := row.rfind(b"office:value-type")) >= 0:
                used = row[: row.find(b">", last)]
                repeats = sum(map(int, re.findall(rb'columns-repeated="(\d{1,12})', used)))
                height, width = rows, max(width, used.count(b"<table:table-cell") + repeats)
        most = max(most, height * width)
    return most


def _survey(owner: str, archive: zipfile.ZipFile, name: str) -> set[bytes]:
    """Count a part's cells piece by piece, and tell which of a few marks it holds."""
    found, cells = set(), 0
    with archive.open(name) as part:
        while chunk := part.read(_CHUNK):
            for _ in range(1000):  # on to the end of a tag, so that none is cut in two
                if chunk.endswith(b">") or not (more := part.read(1)):
                    break
                chunk += more
            cells += sum(map(chunk.count, _CELL_TAGS))
            sheet.check_cells(owner, cells)
            found |= {mark for mark in _MARKS if mark in chunk}
    return found


def inspect(owner: str, raw: bytes) -> Package:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(part.file_size for part in archive.infolist()) > sheet.MAX_UNPACKED_BYTES:
        raise SizeLimitError(f"{owner} unpacks to more than {sheet.MAX_UNPACKED_BYTES:,} bytes, which is the limit")
    names = archive.namelist()
    marks = {name: _survey(owner, archive, name) for name in names if name.endswith(".xml")}
    changed = {}
    for name, found in marks.items():
        if b"-repeated" in found:
            sheet.check_cells(owner, _repeated_cells(archive.read(name)))
        if name == "content.xml" and found & {b"text-position", b":formula=", b'type="error"'}:
            changed[name] = _with_ods_errors(_with_ods_superscripts(archive.read(name)))
        elif name == "xl/styles.xml" or found & {b"superscript", *_DECORATIONS}:
            xml = archive.read(name)
            mended = _plain(_with_xlsx_superscripts(xml) if b"superscript" in found else xml)
            changed |= {name: mended} if mended != xml else {}
    if changed:
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as rewritten:
            for name in dict.fromkeys(names):
                rewritten.writestr(name, changed.get(name) or archive.read(name))
        raw = copy.getvalue()
    settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
    has_formulas = any(found & {b"</f>", b":f>"} for found in marks.values())
    is_manual = b'calcMode="manual"' in settings and "xl/calcChain.xml" not in names  # a calculation leaves that part
    never_calculated = is_manual or bool(re.search(rb'fullCalcOnLoad="(1|true)', settings))
    return Package(raw, "content.xml" in names, has_formulas, never_calculated)
