"""The words that planners use. A phrase matches in any case and word order, and with a unit added."""

import re

from metalot.files.tables.cells import Cell
from metalot.files.tables.words import words_of

Key = frozenset[str]


def key_of(text: str) -> Key:
    return frozenset(words_of(text)) - {"(", ")", "/"}


def _phrases(text: str) -> frozenset[Key]:
    return frozenset(map(key_of, text.split(", ")))


_DEMAND = (
    "forecast, demand forecast, fcst, gross requirement, gross req, gross reqt, requirement, sales, sales forecast, "
    "usage, consumption, demand rate, units sold, quantity sold, qty sold, sales volume, required quantity, customer "
    "demand, demand plan, sales plan, demand history, sales history, mean demand, average demand, avg demand, "
    "expected demand, bedarf, bruttobedarf, jahresbedarf, monatsbedarf, wochenbedarf, tagesbedarf, nachfrage, absatz, "
    "verbrauch, prognose, demande, besoin, besoins bruts, demanda, domanda, vraag, ventas, ventes, vendite, verkoop, "
    "prévision, pronóstico, consommation, consumo"
)
SYNONYMS = {
    "demand": _phrases(_DEMAND),
    "demand_rate": _phrases(f"{_DEMAND}, demand, average sales, avg sales, average usage, avg usage"),
    "demand_deviation": _phrases(
        "std dev, stdev, stddev, st dev, sd, sigma, standard deviation, deviation, demand std, demand std dev, "
        "demand stdev, demand stddev, demand sd, demand sigma, demand standard deviation, standardabweichung"
    ),
    "returns": _phrases("returned, return forecast, cores, cores returned, core returns, rücklauf, retouren, retours"),
    "receipts": _phrases(
        "scheduled receipt, sched receipt, sch receipt, sched rcpt, scheduled rcpt, sched rec, open po, "
        "open pos, open purchase orders, on order, in transit, inbound, zugang"
    ),
    "setup": _phrases(
        "ordering, order cost, fixed cost, changeover, minor setup, fixed order cost, fixed setup, fixed ordering, "
        "rüstkosten, bestellkosten"
    ),
    "setup_time": _phrases("changeover time, rüstzeit"),
    "holding": _phrases(
        "carrying, storage, inventory cost, inventory holding, inventory carrying, stock holding cost, holding rate, "
        "carrying rate, carrying charge, holding charge, lagerkosten, lagerkostensatz, lagerzins"
    ),
    "unit": _phrases(
        "variable cost, production cost, purchase cost, unit production cost, cost per piece, item cost, "
        "stückkosten, herstellkosten"
    ),
    "backorder": _phrases("backlog, shortage, stockout, backordering"),
    "initial_stock": _phrases(
        "beginning inventory, beginning stock, starting inventory, on hand, stock on hand, inventory on hand, "
        "opening stock, opening inventory, opening balance, initial inventory, starting stock, current stock, "
        "anfangsbestand"
    ),
    "safety_stock": _phrases("minimum stock, min stock, buffer stock, sicherheitsbestand, mindestbestand"),
    "lead_time": _phrases(
        "lt, delivery time, supplier leadtime, replenishment leadtime, wbz, lieferzeit, wiederbeschaffungszeit"
    ),
    "capacity": _phrases("available capacity, machine capacity, available hours, available minutes, kapazität"),
    "unit_time": _phrases(
        "hours per unit, h per unit, minutes per unit, min per unit, time per unit, hours/unit, h/unit, min/unit, "
        "run time, cycle time, machine time, capacity usage, bearbeitungszeit, stückzeit"
    ),
    "cycle_service": _phrases("cycle service level, csl"),
    "fill_rate": _phrases("target fill rate"),
}
# Words for a count of goods, which say so where "sales" might be money.
QUANTITIES = _phrases("quantity, qty, units, pcs, pieces, volume, menge, stück, anzahl, quantité, cantidad, aantal")
# These are read only where no better heading names the field.
LOOSE = {
    "demand": QUANTITIES
    | _phrases("net requirement, order quantity, order qty, ordered, shipped, shipments, sold, bestellmenge"),
    "demand_rate": _phrases("mean, average, avg"),
    "cycle_service": _phrases("service level, target service level, service, servicegrad"),
    "unit": _phrases("standard cost, std cost"),
    "price": _phrases("unit price, purchase price, unit value, item value, preis, stückpreis, prix, precio"),
}
# A loose heading for the first field gives way to any of the others, since a problem takes only one of them.
ALTERNATIVES = {"cycle_service": ("fill_rate", "backorder")}
FILLERS = key_of("cost sum on t h")
# These say which quantity is meant, as in "Consensus forecast", and leave it that quantity.
QUALIFIERS = key_of(
    "consensus statistical stat final baseline adjusted expected estimated predicted new unconstrained independent"
)
CANCELLED = _phrases("cancelled, canceled, void, voided, rejected, deleted, storniert, storno, annulé, cancelado")
# Lines of a log that bring goods in, whatever the sign of their quantity.
INFLOWS = _phrases("credit note, credit memo, refund, goods receipt, gutschrift, wareneingang")
BARCODES = key_of("ean upc gtin barcode")
# What a report prints around its table.
STAMPS = _phrases("printed, printed on, page, exported, exported on, generated, created, run date, as of, stand, seite")
DESCRIPTIONS = key_of("description desc bezeichnung kurztext désignation descripción model")
UNIT_HEADINGS = _phrases("unit, uom, unit of measure, base unit, me, bme, einheit, mengeneinheit, unité, unidad")
VALUE_HEADINGS = _phrases("value, amount, cost, wert")
NAMING = key_of("no nr num number id code name ref")

_PERIODS = key_of(
    "period periode periodo week wk cw kw woche kalenderwoche semaine semana month monat mois mes maand date datum "
    "fecha day tag quarter qtr quartal year yr fy jahr année año bucket timestamp datetime ds yearmonth yyyymm "
    "lieferdatum bestelldatum liefertermin"
)
_DATING = key_of(
    "start starting end ending beginning commencing of order due delivery ship shipping shipment invoice posting "
    "requested required requirement need demand sales forecast fiscal calendar iso time planning transaction"
)
ROLES = {
    **dict.fromkeys(_phrases("time, t, label, row label, when"), "period"),
    **dict.fromkeys(
        _phrases(
            "item, sku, product, part, article, artikel, artikelnummer, material, materialnummer, name, produkt, "
            "produit, producto, unique id, stock code, artikelnr, art nr, art no, matnr, teil, teilenummer, pn, "
            "articolo, artículo"
        ),
        "item",
    ),
    **dict.fromkeys(
        _phrases(
            "total, sum, subtotal, sub total, grand total, summe, zwischensumme, gesamt, gesamtsumme, gesamtergebnis, "
            "insgesamt, totaal, totale, totaux, somme, suma, σ, ∑"
        ),
        "total",
    ),
}
# A name with one of these is a total if its numbers add up.
TOTALLING = key_of(
    "total subtotal sum summe gesamt ergebnis all alle overall combined together aggregate totaal tous company "
    "portfolio"
)
AVERAGES = _phrases("average, mean, avg, median, ytd, std dev, stdev, mittelwert, durchschnitt, moyenne")
MINIMA, MAXIMA = _phrases("min, minimum"), _phrases("max, maximum, peak")
# Tables whose titles hold one of these are versions of one plan, not items.
VERSIONS = key_of("forecast demand actual budget plan scenario version draft old new revised final summary")
PAST_DUE = _phrases("past due, pd, overdue, arrears, rückstand")
PROJECTED = _phrases(
    "projected on hand, projected available, projected available balance, projected inventory, projected stock, "
    "projected on hand inventory, projected ending inventory, proj on hand, proj avail, proj available, pab, "
    "poh, ending inventory, inventory"
)
# Rows of a table of items that are about the plant or the calendar.
NO_ITEMS = _phrases(
    "working days, days, days in month, days per month, calendar days, holidays, shifts, hours, machine hours, "
    "available hours, capacity, price, unit price, revenue, budget, cumulative, running total, growth, headcount, "
    "seasonality, seasonal index, exchange rate, last year, checksum"
)
# A heading with one of the first, or with nothing but the second, is about something else than an item's demand.
_MONEY = key_of(
    "setup price cost revenue turnover umsatz margin profit budget spend eur usd gbp $ € £ % preis kosten wert "
    "capacity workday cumulative leadtime headcount importe importo montant prix precio prezzo prijs omzet ingresos "
    "betrag erlös"
)
_ATTRIBUTES = key_of(
    "value amount net gross discount tax vat stock inventory closing ending end bestand balance available projected "
    "planned order release receipt production plan weight moq eoq lot size rop reorder point level safety day hour "
    "shift holiday staff worker employee overtime rate factor index ratio share growth change variance difference "
    "error accuracy cum ytd running target rank abc xyz class category group family location warehouse plant supplier "
    "vendor client customer kunde region store site channel invoice document line po ean note comment remark status "
    "description temperature seasonality seasonal exchange fx ly prior previous last year count check checksum promo "
    "promotion flag demand sale forecast average avg cover of on hand in per week month kg machine length width "
    "height depth diameter density country city rep buyer salesperson currency type priority user to"
)
_MAYBE_DEMAND = key_of("demand sale forecast order plan planned production net gross customer per week month in kg")
_BARE_NUMBERS = _phrases("amount, value, count")
_SPAN = re.compile(
    r"(?i)\b(last|next|past|rolling|trailing|prior|previous) \d|^[LNRT]?\d\d? ?-?(m|w|months|weeks|mths|wks|days)\b"
)
_ITEM_WORDS = key_of("item sku product part article material lineitem")
_AVERAGED_OVER = key_of("per of all overall item product period day daily week weekly month monthly")
_SUMMARISED = _MONEY | key_of("stock inventory number count")
_SUMMARY_WORDS = _SUMMARISED | _ATTRIBUTES | TOTALLING | key_of("item product sku unit")


def role_of(key: Key) -> str | None:
    if not key.isdisjoint(_PERIODS) and key - NAMING <= _PERIODS | _DATING:
        return "period"
    if not key.isdisjoint(_ITEM_WORDS) and key - NAMING <= _ITEM_WORDS | {"variant"}:
        return "item"
    return ROLES.get(key) or ROLES.get(key - NAMING)


def is_average(cell: Cell) -> bool:
    return isinstance(cell, str) and key_of(cell) - _AVERAGED_OVER in AVERAGES


def is_attribute(key: Key) -> bool:
    """Whether a column of text is about something else than the item, as "Customer name" is."""
    return key.isdisjoint(_ITEM_WORDS) and not key.isdisjoint(_ATTRIBUTES | _MONEY)


def is_projected(cell: Cell) -> bool:
    """Whether the cell names the projected stock of an MRP record, perhaps as in "Projected on hand (25)"."""
    return isinstance(cell, str) and key_of(cell.rstrip("0123456789 ().,:=")) in PROJECTED


def is_length_of_time(cell: Cell) -> bool:
    """Such as "Last 12 months" or "3M avg"."""
    return isinstance(cell, str) and _SPAN.search(cell) is not None


def is_summary_line(cell: Cell) -> bool:
    """Whether a row's name speaks only of money, stock or counts, as "Total revenue" does and "Price tag" does not."""
    key = key_of(cell) if isinstance(cell, str) else Key()
    return key in NO_ITEMS or (not key.isdisjoint(_SUMMARISED) and len(key) > 1 and key <= _SUMMARY_WORDS)


def says(cell: Cell, phrases: frozenset[Key]) -> bool:
    return isinstance(cell, str) and key_of(cell) in phrases


def is_other_measure(cell: Cell) -> bool:
    """Whether a heading or a row's name speaks of money, stock or the like. "Check valve" does not."""
    if not isinstance(cell, str) or not (
        key := frozenset(word for word in key_of(cell) if len(word) != 4 or not word.isdigit())
    ):
        return False
    if (
        not key.isdisjoint(_MONEY)
        or key in AVERAGES
        or cell.casefold().endswith((" days", " hours", " shifts", " rate"))
    ):
        return True
    return key - NAMING <= _ATTRIBUTES and not key <= _MAYBE_DEMAND and key not in _BARE_NUMBERS
