"""Rows added up over sex, age or the like, with care for what would make the sum wrong."""

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from hivsim.data.cells import folded, is_label, numeral
from hivsim.data.request import Pair, Selection, Term
from hivsim.data.schema import FileSpec
from hivsim.data.table import Table, listing, matching
from hivsim.errors import InputError
from hivsim.language import times
from hivsim.language.text import Text

ROUNDING = 0.02  # published totals differ by up to this share from the sum of their rounded parts
NEAR = 0.05  # estimates that are rounded to two digits differ by about this share from their total
EXACT = 0.001

_TOTAL = re.compile(
    r"(?:.*\b)?(?:(?:sub ?)?total|all (?:ages?|sexes|genders|groups|areas|regions"
    r"|districts|provinces|counties|states|zones|countries|sites|facilities|people|persons|populations)"
    r"|both (?:sexes|genders))\b.*"
    r"|all|both|overall|persons|btsx|t|ensemble|tous(?: .*)?|todos|todas|ambos(?: sexos)?|(?:les )?deux sexes"
    r"|nation(?:al|wide)(?: level| estimate)?|nacional|country-?wide|(?:whole|entire) (?:country|population)"
    r"|everyone|combined|sum|totals|totale?s|totaux|gesamt|insgesamt|age-standardi[sz]ed"
    r"|(?:(?:fe)?males?|(?:wo)?men) ?(?:and|&|\+|/) ?(?:(?:fe)?males?|(?:wo)?men)"
)
_AGES = re.compile(
    r"(?:[<>]=?|[≤≥]|under |over ) ?\d+(?: ?months?)?"
    r"|\d+ ?(?:(?:-|to) ?\d+(?: ?months?)?|(?:years? )?(?:\+|plus|and over|and older))"
)
_ABROAD = re.compile(r"international|foreign|non-? ?national|external|donor|expat|migrant|refugee")
_PERCENT = re.compile(r"(?<!\d)%|percent|per cent|pourcent|porcent|\bper 1[ ,]?0")
_RATE = re.compile(r"prevalence|\brates?\b|\bratio\b|proportion|coverage|\bshare\b|\bmean\b|average|median")
_BOUND = re.compile(r"^(?:lower|upper)$|\b(?:lower|upper|low|high) (?:estimate|bound|limit|ci)\b")
_SEX = re.compile(r"\b(?:(female|women|girl|f\b)|(male|men|boy|m\b))")

Group = tuple[str, ...]
Sizes = Mapping[str, float]  # the positive value of each label, in the order of the file


def groups_within(table: Table, column: str, values: Sequence[Text]) -> list[Text]:
    """The values of a filter, where ages that no row has, such as 15-49, stand for the groups that they span."""
    position = table.column(column)
    labels = list(dict.fromkeys(row.cell(position) for row in table.rows))
    spans = {label: ages for label in labels if (ages := _ages(label))}
    found = []
    for value in values:
        wanted = None if matching(value, labels) else _ages(value)
        inside = {k: s for k, s in spans.items() if wanted and wanted[0] <= s[0] and s[1] <= wanted[1]}
        ends = sorted(set(inside.values()))
        is_spanned = ends and (ends[0][0], ends[-1][1]) == wanted
        is_spanned = is_spanned and all(b[0] - a[1] <= 1 for a, b in itertools.pairwise(ends))
        found += [Text(label, value.where) for label in inside] if is_spanned else [value]
    return found


def without_totals(selection: Selection) -> tuple[list[Pair], list[Pair]]:
    """The pairs to add up, and those that are totals of them all."""
    pairs = selection.pairs
    columns = [{pair.group[k] for pair in pairs} for k in range(len(selection.summed))]
    totals = list(map(_totals_among, columns))
    split = [k for k, labels in enumerate(columns) if totals[k] != labels]
    terms = [pair for pair in pairs if not any(pair.group[k] in totals[k] for k in split)]
    if pairs and not terms:
        cause = f"every row is a total over one of {listing(selection.summed)}"
        remedy = "Sum over one, and fix the other with `where`."
        raise InputError(cause, selection.table.at(pairs[0].row), remedy)
    split = [k for k in split if len(columns[k]) > 1]
    return terms, [pair for pair in pairs if split and all(pair.group[k] in totals[k] for k in split)]


def _totals_among(labels: set[str]) -> set[str]:
    totals = {label for label in labels if _TOTAL.fullmatch(folded(label))}
    has_abroad = any(_ABROAD.search(folded(label)) for label in labels)  # then 'National' is a part
    return {label for label in totals if not (has_abroad and folded(label) == "national")}


def added(selection: Selection, terms: list[Term], totals: list[Term], spec: FileSpec) -> list[Term]:
    """The sum at each time. Where some group has no value, the file's own total serves, or nothing."""
    table = selection.table
    _refuse_shares(selection, terms)
    groups = dict.fromkeys(_group(term.pair) for term in terms)
    names = {_group(pair): ", ".join(pair.group) for pair in selection.pairs}
    by_time = _by_time_and_group(selection, terms)
    for found in {tuple(found): found for found in by_time.values()}.values():
        _refuse_overlaps(selection, [term.pair for term in found.values()])
    _check_unnamed_totals(selection, list(by_time.values()), bool(totals))
    empty = [group for group in names if group not in groups and not any(map(_TOTAL.fullmatch, group))]
    if empty and not spec.missing:
        row = next(pair.row for pair in selection.pairs if _group(pair) == empty[0])
        table.note(row, f"'{names[empty[0]]}' has no values, and is not in the sum")
    counts = Counter(total.period for total in totals)
    stated = {total.period: total for total in totals if counts[total.period] == 1}
    sums, gaps = dict(stated), []
    for period, found in by_time.items():
        first, sides = next(iter(found.values())).pair, {term.side for term in found.values()} - {0}
        if len(sides) > 1:
            cause = f"the sum for {first.position} has limits from above and from below"
            raise InputError(cause, table.at(first.row), "Add `censored: drop`, or give numbers.")
        if len(found) == len(groups) or (spec.missing == "zero" and period not in stated):
            sums[period] = Term(period, first, math.fsum(term.value for term in found.values()), sum(sides))
        elif period not in stated:
            gaps.append((first, next(names[group] for group in groups if group not in found)))
    if gaps and not (sums and spec.missing):
        (row, position, *_), label = gaps[0]
        cause, remedy = f"{position} has no value for '{label}'", "`missing: zero` counts such gaps as 0"
        if not sums:
            remedy = f"The groups are {listing(names.values())}. Choose among them with `where`; {remedy}."
            raise InputError(f"no sum is complete: {cause}", table.at(row), remedy)
        cause += f", so {len(gaps)} incomplete sum(s) are left out"
        table.note(row, f"{cause}; `missing: drop` confirms that, and {remedy}")
    for period, total in stated.items():
        own = sums[period]
        if not (own.side or math.isclose(own.value, total.value, rel_tol=ROUNDING)):
            cause = f"the rows for {own.pair.position} add up to {own.value:g}, which is used"
            table.note(total.pair.row, f"{cause}, but '{', '.join(total.pair.group)}' is {total.value:g}")
            break
    return sorted(sums.values(), key=lambda term: term.period[:2])


def _by_time_and_group(selection: Selection, terms: list[Term]) -> dict[times.Period, dict[Group, Term]]:
    found = defaultdict[times.Period, dict[Group, Term]](dict)
    for term in terms:
        if (first := found[term.period].setdefault(_group(term.pair), term).pair) is not term.pair:
            table, name = selection.table, ", ".join(first.group)
            cause = f"there are two values for '{name}' at {first.position}; the first is on line {first.row.line}"
            remedy = table.differences([first.row, term.pair.row], selection.columns) or "Keep one."
            raise InputError(cause, table.at(term.pair.row), remedy)
    return found


def _group(pair: Pair) -> Group:
    return tuple(map(folded, pair.group))


def _ages(label: str) -> tuple[float, float] | None:
    """The first and last age in a label such as 15-19, 7 or Adults (15+)."""
    if label.isdecimal() and len(label) < 4:
        return float(label), float(label)
    match = _AGES.search(folded(label[: times.MAX_LENGTH]))
    period = next((p for p in times.readings(match[0]) if not p.days), None) if match else None
    if period is None:
        return None
    last = period.end - {"under": 1, "in months": 1 / 12}.get(period.style, 0)
    return period.start + bool(period.style == "over" and period.start % 5), last


def _refuse_overlaps(selection: Selection, pairs: list[Pair]) -> None:
    for k, heading in enumerate(selection.summed):
        alike = defaultdict[Group, list[tuple[tuple[float, float], int | None, Pair]]](list)
        for pair in pairs:
            if ages := _ages(pair.group[k]):
                alike[pair.group[:k] + pair.group[k + 1 :]].append((ages, _sex_in(pair.group[k]), pair))
        for found, sex in itertools.product(alike.values(), (1, 2)):
            ordered = sorted((item for item in found if item[1] in (None, sex)), key=lambda item: item[0])
            for (a, a_sex, before), (b, b_sex, after) in itertools.pairwise(ordered):
                # 0-5 and 5-10 only touch. One range may well have several labels: positive and negative.
                if (a_sex != b_sex) if a == b else (b[0] < a[1] or a[0] == b[0] or b[1] <= a[1]):
                    cause = f"'{before.group[k]}' and '{after.group[k]}' overlap, so a sum would count people twice"
                    raise InputError(cause, selection.table.at(after.row), _choose(heading))


def _choose(heading: str) -> str:
    return f"List the groups to add, as in `where: {{{heading}: [a, b]}}`."


def _check_unnamed_totals(selection: Selection, by_time: list[dict[Group, Term]], has_totals: bool) -> None:
    """Refuses a label that always equals the others together, and notes one that comes near it."""
    table = selection.table
    for k, heading in enumerate(selection.summed):
        if table.used.intersection(matching(heading, table.header.cells)):
            continue  # the user has listed them
        each = [sizes for found in by_time if len(sizes := _sizes(found.values(), k)) > 2]
        if all(_ages(label) for sizes in each for label in sizes):
            continue
        places = {pair.group[k]: pair.row for pair in reversed(selection.pairs)}
        label, *others = {_total_of_rest(sizes, ROUNDING) for sizes in each}
        if label is not None and not others:
            cause = f"'{label}' equals the other rows together, so a sum would count people twice"
            raise InputError(cause, table.at(places[label]), _choose(heading))
        ((label, count),) = Counter(map(_likely_total, each)).most_common(1)
        # The file's own totals are a better check.
        if label is not None and 2 * count >= len(each) and heading != "columns" and not has_totals:
            cause = f"'{label}' is about as large as other rows together; if it is their total"
            table.note(places[label], f"{cause}, the sum counts people twice. {_choose(heading)}")


def _sizes(terms: Iterable[Term], k: int) -> Sizes:
    sizes = defaultdict[str, float](float)
    for term in terms:
        sizes[term.pair.group[k]] += term.value
    return {label: size for label, size in sizes.items() if size > 0}


def _refuse_shares(selection: Selection, terms: list[Term]) -> None:
    pairs = {term.pair.group: term.pair for term in terms}
    if len(pairs) < 2:
        return
    for group, pair in pairs.items():
        for label in (label for label in group if _BOUND.search(folded(label))):
            cause = f"'{label}' is an end of an interval, and not a group to add"
            raise InputError(cause, selection.table.at(pair.row), _choose(selection.summed[0]))
    first, values = terms[0].pair, [term.value for term in terms]
    words = folded(" ".join([selection.label, *filter(is_label, first.row.cells)]))
    are_small = max(values) <= 100 and not all(value.is_integer() for value in values)
    has_sign = any((cell := numeral(term.pair.value)) and cell.percent for term in terms)
    if has_sign or _PERCENT.search(words) or (are_small and _RATE.search(words)):
        cause = f"'{selection.label}' holds percentages or rates, which do not add up over {listing(selection.summed)}"
        remedy = "Sum a column of counts, or choose the row for everyone with `where`."
        raise InputError(cause, selection.table.at(first.row), remedy)


def _sex_in(label: str) -> int | None:
    """1 if a label is of women, and 2 if it is of men."""
    match = _SEX.search(folded(label))
    return match.lastindex if match else None


def _total_of_rest(sizes: Sizes, tolerance: float) -> str | None:
    """The label that equals the others together, as a country does among its regions."""
    *small, second, largest = sorted(sizes, key=sizes.__getitem__)
    # Two groups of one size beside a few people of neither are ordinary.
    if {_sex_in(largest), _sex_in(second)} == {1, 2}:
        return None
    few = sum(sizes[label] for label in small)
    gap = abs(sizes[largest] - sizes[second] - few)
    return largest if gap <= min(tolerance * sizes[largest], few / 2) else None


def _likely_total(sizes: Sizes) -> str | None:
    """A label that seems to be the total of all the others, or of some."""
    largest = max(sizes, key=sizes.__getitem__)
    rest = {label: size for label, size in sizes.items() if label != largest}
    # The regions may stand under their country, and before their districts or after them.
    orders = [dict(items) for s in (sizes, rest) for items in (s.items(), list(s.items())[::-1])]
    found = (check(order) for order in orders for check in (_first_of_blocks, _first_of_levels))
    return _total_of_rest(sizes, NEAR) or _total_of_sexes(sizes) or next(filter(None, found), None)


def _total_of_sexes(sizes: Sizes) -> str | None:
    """Adults, beside women, men and children."""
    sexed = [label for label in sizes if _sex_in(label)]
    if len(sexed) != 2 or _sex_in(sexed[0]) == _sex_in(sexed[1]):
        return None
    both = sum(sizes[label] for label in sexed)
    return next((k for k in sizes if k not in sexed and math.isclose(sizes[k], both, rel_tol=NEAR)), None)


def _first_of_blocks(sizes: Sizes) -> str | None:
    """The first region, if each of several is followed by the districts that make it up."""
    values, start, split = list(sizes.values()), 0, 0
    while start < len(values):
        head, parts, end = values[start], 0.0, start + 1
        while end < len(values) and parts + values[end] / 2 < head:
            parts, end = parts + values[end], end + 1
        count = end - start - 1
        if not math.isclose(head, parts, rel_tol=NEAR if count > 1 else 0):
            return None
        start, split = end, split + (count > 1)
    return next(iter(sizes)) if split > 1 else None


def _first_of_levels(sizes: Sizes) -> str | None:
    """The first region, if all the regions come before all their districts."""
    running = list(itertools.accumulate(sizes.values()))
    is_half = (math.isclose(2 * part, running[-1], rel_tol=EXACT) for part in running[1 : len(running) // 3])
    return next(iter(sizes)) if any(is_half) else None
