"""Expected present values of annuities and insurances on a life table."""

from __future__ import annotations

from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from mortlib._core.errors import DataError, check_choice, whole_number
from mortlib._core.grid import Floats, Labelled, require_single_ages
from mortlib._core.pricing.discount import Interest, discount_factors
from mortlib._core.survival import Survival

Timing = Literal["advance", "arrears"]
Product = Literal["annuity", "insurance", "endowment", "pure endowment"]
_TERMS = {
    "annuity": ("amount", "term", "deferral", "timing", "frequency", "indexation"),
    "insurance": ("amount", "term", "deferral", "frequency", "indexation"),
    "endowment": ("amount", "term", "frequency"),
    "pure endowment": ("amount", "term"),
}


class Terms(TypedDict, total=False):
    """A product's terms, as `annuity`, `insurance` and `pure_endowment` take them."""

    amount: float
    term: int | None
    deferral: int
    timing: Timing
    frequency: int
    indexation: float


class Prices(Survival):
    """Prices for a life of `age` (by default the first), who cannot outlive the table's last."""

    def annuity(
        self,
        interest: Interest,
        *,
        age: int | None = None,
        amount: float = 1.0,
        term: int | None = None,
        deferral: int = 0,
        timing: Timing = "advance",
        frequency: int = 1,
        indexation: float = 0.0,
    ) -> Labelled:
        """The value of `amount` a year while alive: the sum of v(t) tpx over the payments.

        Payments run for `term` years (None: for life) after `deferral` years, in `frequency`
        instalments a year, and grow by `indexation` after each year of payment.
        """
        check_choice("timing", timing, ("advance", "arrears"))
        times, growth = self._periods(age, term, deferral, frequency, indexation)
        times = times + (timing == "arrears") / frequency
        payments = amount / frequency * growth * discount_factors(interest, times)
        return self._value_if_alive(age, times, payments, "annuity")

    def insurance(
        self,
        interest: Interest,
        *,
        age: int | None = None,
        amount: float = 1.0,
        term: int | None = None,
        deferral: int = 0,
        frequency: int = 1,
        indexation: float = 0.0,
    ) -> Labelled:
        """The value of `amount` paid at the end of the year of death: the sum of v(t+1) tpx q.

        Cover runs for `term` years (None: for life) after `deferral` years, and grows by
        `indexation` after each. With `frequency=12` it pays at the end of the month of death.
        """
        starts, growth = self._periods(age, term, deferral, frequency, indexation)
        ends = starts + 1 / frequency
        benefits = amount * growth * discount_factors(interest, ends)
        # To die in a period is to be alive at its start and not at its end.
        times, signed = np.append(starts, ends), np.append(benefits, -benefits)
        return self._value_if_alive(age, times, signed, "insurance")

    def pure_endowment(
        self, interest: Interest, *, term: int, age: int | None = None, amount: float = 1.0
    ) -> Labelled:
        """The value of `amount` paid after `term` years if alive: v(n) npx."""
        times = np.array([whole_number("term", term, minimum=0)], dtype=float)
        payment = amount * discount_factors(interest, times)
        return self._value_if_alive(age, times, payment, "pure endowment")

    def premium(
        self,
        interest: Interest,
        product: Product,
        *,
        age: int | None = None,
        premium_term: int | None = None,
        premium_frequency: int = 1,
        **terms: Unpack[Terms],
    ) -> Labelled:
        """The level net premium a year, paid in advance while alive: benefits over an annuity.

        `terms` are the product's own; an "endowment" pays at death or at the end of its term.
        Premiums run for `premium_term` years: by default an annuity's deferral (with none, there
        is a single premium), and otherwise until the cover ends.
        """
        benefits = self._benefits_after(0, interest, product, age, terms)
        paying = _premium_terms(product, terms, premium_term, premium_frequency)
        return benefits / self._benefits_after(0, interest, "annuity", age, paying)

    def reserve(
        self,
        interest: Interest,
        product: Product,
        *,
        duration: int,
        age: int | None = None,
        premium: float | None = None,
        premium_term: int | None = None,
        premium_frequency: int = 1,
        **terms: Unpack[Terms],
    ) -> Labelled:
        """Future benefits less future premiums, for a life still insured after `duration` years.

        `age` is the age at issue, and `premium` is by default this table's level net premium.
        The value is taken just before that year's payments in advance, and after any in arrears.
        A yield curve is the one at issue, so its forward rates apply.
        """
        duration = whole_number("duration", duration, minimum=0)
        self._start(int(self.ages[self._start(age)]) + duration)
        benefits = self._benefits_after(duration, interest, product, age, terms)
        paying = _premium_terms(product, terms, premium_term, premium_frequency)
        if premium is None:
            premium = self.premium(
                interest,
                product,
                age=age,
                premium_term=premium_term,
                premium_frequency=premium_frequency,
                **terms,
            )
        income = premium * self._benefits_after(duration, interest, "annuity", age, paying)
        return (benefits - income) / self.pure_endowment(interest, term=duration, age=age)

    def _benefits_after(
        self, duration: int, interest: Interest, product: Product, age: int | None, terms: Terms
    ) -> Labelled:
        """The value at issue of what a product pays once `duration` years have passed."""
        check_choice("product", product, _TERMS)
        for name in terms:
            check_choice(f"term of the {product}", name, _TERMS[product])
        amount, term = terms.get("amount", 1.0), terms.get("term")
        if term is not None or "endowment" in product:
            term = whole_number("term", term, minimum=0)
        deferral = whole_number("deferral", terms.get("deferral", 0), minimum=0)
        elapsed = max(duration - deferral, 0)
        left: dict[str, Any] = {
            **terms,
            "amount": amount * (1 + terms.get("indexation", 0.0)) ** elapsed,
            "term": None if term is None else max(term - elapsed, 0),
            "deferral": deferral + elapsed,
        }
        if product == "annuity":
            return self.annuity(interest, age=age, **left)
        value = 0.0 if product == "pure endowment" else self.insurance(interest, age=age, **left)
        if term is not None and "endowment" in product:
            still_due = amount * (duration <= term)
            value += self.pure_endowment(interest, age=age, term=term, amount=still_due)
        return value

    def _periods(
        self, age: int | None, term: int | None, deferral: int, frequency: int, indexation: float
    ) -> tuple[Floats, Floats]:
        """When each period of payment or cover starts, and how far the amount has grown."""
        deferral = whole_number("deferral", deferral, minimum=0)
        frequency = whole_number("frequency", frequency, minimum=1)
        if not abs(indexation) < 1:
            raise DataError("indexation must be a fraction between -1 and 1: write 2% as 0.02.")
        years_left = max(len(self.ages) - self._start(age) - deferral, 0)
        if term is None:
            self._require_closed("a whole-life price")
            term = years_left
        term = whole_number("term", term, minimum=0)
        periods = np.arange((min(term, years_left) if self.closed else term) * frequency)
        return deferral + periods / frequency, np.power(1.0 + indexation, periods // frequency)

    def _value_if_alive(
        self, age: int | None, times: Floats, values: Floats, name: str
    ) -> Labelled:
        """The sum of `values` times the probability of being alive at `times`."""
        require_single_ages(self.ages, self.label, "a price")
        start = self._start(age)
        survivors = self._survivors[..., start:]
        last = survivors.shape[-1] - 1
        times = times.round(9)
        if times.size and times.max() > last:
            self._require_closed(f"a payment at age {self.ages[start] + times.max():g}")
        # l is linear within a year, so each payment is a weight on two whole ages.
        times = np.minimum(times, last)
        whole = np.minimum(times.astype(int), last - 1)
        part = times - whole
        weights = np.bincount(whole, values * (1 - part), last + 1)
        weights += np.bincount(whole + 1, values * part, last + 1)
        return self._labelled(survivors @ weights / survivors[..., 0], name)


def _premium_terms(product: Product, terms: Terms, years: int | None, frequency: int) -> Terms:
    """The annuity that the customer pays."""
    deferral, term = terms.get("deferral", 0), terms.get("term")
    if years is not None:
        years = whole_number("premium_term", years, minimum=1)
    elif product == "annuity":
        years = deferral
    elif term is not None:
        years = deferral + term
    return {"term": 1} if years == 0 else {"term": years, "frequency": frequency}
