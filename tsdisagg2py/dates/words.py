"""The words for months, quarters and date columns in the main European languages, without accents."""

import re
import unicodedata
from functools import lru_cache

_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janner feber maerz april mai juni juli august september oktober november desember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gener febrer marc abril maig juny juliol agost setiembre octubre novembre desembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari marts april maj juni juli augusti september oktober november december",
    "styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad grudzien",
    "leden unor brezen duben kveten cerven cervenec srpen zari rijen listopad prosinec",
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",
    "januar februar marcius aprilis majus junius julius augusztus szeptember oktober november december",
    "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesakuu heinakuu elokuu syyskuu lokakuu marraskuu joulukuu",
    "ocak subat mart nisan mayıs haziran temmuz agustos eylul ekim kasım aralık",
    "январь февраль март апрель маи июнь июль август сентябрь октябрь ноябрь декабрь",
    "ιανουαριος φεβρουαριος μαρτιος απριλιος μαιος ιουνιος ιουλιος αυγουστος σεπτεμβριος οκτωβριος νοεμβριος "
    "δεκεμβριος",
)


def _month_names() -> dict[str, int]:
    """Each name, and each beginning of three letters or more that can mean only one month."""
    meanings: dict[str, set[int]] = {}
    for language in _MONTHS:
        for month, name in enumerate(language.split(), start=1):
            for size in range(3, len(name) + 1):
                meanings.setdefault(name[:size], set()).add(month)
    names = {word: months.pop() for word, months in meanings.items() if len(months) == 1}
    return names | {"mar": 3, "maa": 3, "mrz": 3, "mrt": 3, "mai": 5, "cerven": 6}


MONTH_NAMES = _month_names()
ORDINALS = {
    word: number
    for number, words in enumerate(
        (
            "i first premier primer primero primeiro primo erstes eerste",
            "ii second deuxieme segundo secondo zweites tweede",
            "iii third troisieme tercer tercero terceiro terzo drittes derde",
            "iv fourth quatrieme cuarto quarto viertes vierde",
        ),
        start=1,
    )
    for word in words.split()
}
PART_WORDS = {
    "half": "h s hy hj sem half halfyear semester semestre halbjahr halfjaar halvar",
    "quarter": "q t k kv qu qtr qrt tr tri trim trimestre trimestrul quarter quartal vj vierteljahr kwartaal kwartal "
    "kvartal kvartalet ctvrtleti neljannes negyedev ceyrek кв квартал τριμηνο",
    "month": "m mm month",
    "week": "w wk week woche semaine semana settimana uge uke vecka",
    "kw": "kw",  # a quarter in Dutch and Polish, and a week in German
}
YEAR_WORDS = "a y year yr annual ano anno annee jahr jaar ar rok cy total totaal"
_COLUMNS = {
    "year": "year years yr ano anos anno annee an jahr jaar ar rok vuosi год yyyy fy",
    "half": "half halfyear semester semestre halbjahr",
    "quarter": "quarter qtr trimestre quartal kwartaal kvartal kwartal",
    "month": "month mes mese mois monat maand manad maned miesiac",
    "week": "week isoweek woche kw semaine semana",
    "day": "day",
    "period": "period periods periodo periode perioden periodes zeitraum",
    "date": "date dates datum fecha time timeperiod timestamp datetime observationdate yearmon yearqtr refdate "
    "zeit tid yyyymm yyyymmdd yearmonth yearquarter",
}
_ROLES = {word: role for role, words in _COLUMNS.items() for word in words.split() if word not in ("an", "ar")}
_HINTS = _ROLES | {"census": "year", "wk": "week", "yyyyww": "week", "yyyyq": "quarter", "yyyyqq": "quarter"}
_ANY_ROLE = re.compile("|".join(_HINTS))
_MEASURES = {"per", "par", "por", "pro", "on", "over", "change", "previous", "prior", "ago", "full", "part", "lead"}
_SIDES = {
    "start": "start starts starting begin beginning commencing from since von beginn debut desde inicio van",
    "end": "end ends ending ended stop to until through thru bis ende fin hasta fim tot",
}
_ANY_SIDE = re.compile("|".join(" ".join(_SIDES.values()).split()), re.IGNORECASE)


def folded(text: str) -> str:
    """In lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def bare(name: object) -> str:
    text = folded(str(name))
    return text if text.isalnum() else re.sub(r"[\W_]", "", text)


def words_of(name: object) -> list[str]:
    """The words of a heading, whether spaces, underscores or capitals part them."""
    return re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))))


def role_of(name: object) -> str | None:
    """Which part of a date a column of this name holds, if any."""
    if not isinstance(name, str):
        return None
    return "year" if name.strip().lower() == "år" else _ROLES.get(bare(name))


@lru_cache(maxsize=1024)
def role_in(name: str) -> str | None:
    """The same for a heading that only has such a word in it, as `report_year` and `epiweek` do."""
    if not _ANY_ROLE.search(folded(name)):  # spares wide tables the rest
        return role_of(name)
    words = words_of(name)
    if role_of(name) or not words or not _MEASURES.isdisjoint(words):
        return role_of(name)
    found = [_HINTS.get(word) for word in words[::-1]]
    ending = re.search("(year|quarter|month|week|date|jahr|datum)$", words[-1])
    return next(filter(None, found), ending and _ROLES[ending[0]])


def side_of(name: object) -> str | None:
    """ "start" or "end", for a heading such as `period_start`, `To` or `Week ending`."""
    text = str(name)
    if text.isascii() and not _ANY_SIDE.search(text):  # spares wide tables the rest
        return None
    words = set(words_of(name)) | {bare(name).removesuffix("date").removesuffix("time")}
    sides = [side for side, marks in _SIDES.items() if words & set(marks.split())]
    return sides[0] if len(sides) == 1 else None
