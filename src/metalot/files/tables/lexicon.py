"""The words that planners use. A phrase matches in any case and word order, and with a unit added."""

from metalot.files.tables.cells import Cell
from metalot.files.tables.words import words_of

Key = frozenset[str]


def key_of(text: str) -> Key:
    return frozenset(words_of(text)) - {"(", ")", "/"}


def _phrases(text: str) -> frozenset[Key]:
    return frozenset(map(key_of, text.split(", ")))


_DEMAND = (
    "forecast, demand forecast, fcst, gross requirement, gross req, gross reqt, requirement, sales, sales forecast, "
    "usage, consumption, demand rate, units sold, quantity sold, qty sold, sales volume, required quantity, "
    "customer demand, demand plan, sales plan, demand history, sales history, mean demand, average demand, "
    "avg demand, expected demand, bedarf, bruttobedarf, jahresbedarf, monatsbedarf, wochenbedarf, tagesbedarf, "
    "nachfrage, absatz, verbrauch, prognose, demande, besoin, besoins bruts, demanda, domanda, vraag"
)
SYNONYMS = {
    "demand": _phrases(_DEMAND),
    "demand_rate": _phrases(f"{_DEMAND}, demand, average sales, avg sales, average usage, avg usage"),
    "demand_deviation": _phrases(
        "std dev, stdev, stddev, st dev, sd, sigma, standard deviation, deviation, demand std, demand std dev, "
        "demand stdev, demand stddev, demand sd, demand sigma, demand standard deviation, standardabweichung"
    ),
    "returns": _phrases("returned, return forecast, cores, rücklauf, retouren, retours"),
    "receipts": _phrases("scheduled receipt, sched receipt, open orders, on order, in transit, inbound, zugang"),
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
    "lead_time": _phrases("lt, delivery time, supplier leadtime, lieferzeit, wiederbeschaffungszeit"),
    "capacity": _phrases("available capacity, machine capacity, kapazität"),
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
            "produit, producto, unique id, stock code"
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
TOTALLING = key_of("total subtotal sum summe gesamt ergebnis all alle overall combined together aggregate totaal tous")
AVERAGES = _phrases("average, mean, avg, median, ytd, std dev, stdev, mittelwert, durchschnitt, moyenne")
MINIMA, MAXIMA = _phrases("min, minimum"), _phrases("max, maximum, peak")
# Tables whose titles hold one of these are versions of one plan, not items.
VERSIONS = key_of("forecast demand actual budget plan scenario version draft old new revised final summary")
PAST_DUE = _phrases("past due, pd, overdue, arrears, rückstand")
PROJECTED = _phrases(
    "projected on hand, projected available, projected available balance, projected inventory, projected stock, "
    "projected on hand inventory, projected ending inventory, proj on hand, pab, poh, ending inventory, inventory"
)
# Rows of a table of items that are about the plant or the calendar.
NO_ITEMS = _phrases(
    "working days, days, days in month, days per month, calendar days, holidays, shifts, hours, machine hours, "
    "available hours, capacity, price, unit price, revenue, budget, cumulative, running total, growth, headcount, "
    "seasonality, seasonal index, exchange rate, last year, checksum"
)
# A heading with one of the first, or with nothing but the second, is about something else than an item's demand.
_MONEY = key_of(
    "setup price cost revenue turnover umsatz margin profit budget spend eur usd gbp $ € £ % preis kosten wert capacity "
    "workday cumulative leadtime headcount"
)
_ATTRIBUTES = key_of(
    "value amount net gross discount tax vat stock inventory closing ending end bestand balance available projected "
    "planned order release receipt production plan weight moq eoq lot size rop reorder point level safety day hour "
    "shift holiday staff worker employee overtime rate factor index ratio share growth change variance difference "
    "error accuracy cum running target rank abc xyz class category group family location warehouse plant supplier "
    "vendor client customer kunde region store site channel invoice document line po ean note comment remark status description temperature seasonality "
    "seasonal exchange fx ly prior previous last year count check checksum promo promotion flag demand sale forecast "
    "average avg cover of on hand in per week month kg machine"
)
_MAYBE_DEMAND = key_of("demand sale forecast order plan planned production net gross customer per week month in kg")
_BARE_NUMBERS = _phrases("amount, value, count")


def role_of(key: Key) -> str | None:
    if not key.isdisjoint(_PERIODS) and key - NAMING <= _PERIODS | _DATING:
        return "period"
    return ROLES.get(key) or ROLES.get(key - NAMING)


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
