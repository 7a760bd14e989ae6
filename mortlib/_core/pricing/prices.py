"""Expected present values of annuities and insurances on one life or two."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from mortlib._core.closure import LONGEST_LIFE
from mortlib._core.errors import DataError, check_choice, finite_number, whole_number
from mortlib._core.grid import Floats, Labelled
from mortlib._core.pricing.discount import Interest, discount_factors
from mortlib._core.several_ages import Ages, for_each_age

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


class Prices(ABC):
    """Prices on a status: one life, or two. A subclass gives the chance that it holds at a time.

    `age` is by default the table's first. Several ages give a result for each.
    """

    @for_each_age
    def annuity(
        self,
        interest: Interest,
        *,
        age: Ages = None,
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
        payments = growth * self._discount(interest, age, times) / frequency
        value = self._value_if_alive(age, times, payments)
        self._require_an_end(age, times, payments, value)
        return self._labelled(finite_number("amount", amount) * value, "annuity")

    @for_each_age
    def insurance(
        self,
        interest: Interest,
        *,
        age: Ages = None,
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
        benefits = growth * self._discount(interest, age, ends)
        value = self._value_at_death(age, starts, ends, benefits)
        self._require_an_end(age, starts, benefits, value)
        return self._labelled(finite_number("amount", amount) * value, "insurance")

    @for_each_age
    def pure_endowment(
        self, interest: Interest, *, term: int, age: Ages = None, amount: float = 1.0
    ) -> Labelled:
        """The value of `amount` paid after `term` years if alive: v(n) npx."""
        times = np.array([whole_number("term", term, minimum=0)], dtype=float)
        payment = finite_number("amount", amount) * self._discount(interest, age, times)
        return self._labelled(self._value_if_alive(age, times, payment), "pure endowment")

    @for_each_age
    def premium(
        self,
        interest: Interest,
        product: Product,
        *,
        age: Ages = None,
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
        return benefits / self._payer()._benefits_after(0, interest, "annuity", age, paying)

    @for_each_age
    def reserve(
        self,
        interest: Interest,
        product: Product,
        *,
        duration: int,
        age: Ages = None,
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
        insured, chance = self._in_force(age, duration)
        benefits = insured._benefits_after(duration, interest, product, age, terms)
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
        income = insured._payer()._benefits_after(duration, interest, "annuity", age, paying)
        then = chance * self._discount(interest, age, np.array([float(duration)]))[0]
        return (benefits - premium * income) / then

    def _benefits_after(
        self, duration: int, interest: Interest, product: Product, age: Ages, terms: Terms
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
        self, age: Ages, term: int | None, deferral: int, frequency: int, indexation: float
    ) -> tuple[Floats, Floats]:
        """When each period of payment or cover starts, and how far the amount has grown."""
        deferral = whole_number("deferral", deferral, minimum=0)
        frequency = whole_number("frequency", frequency, minimum=1)
        if not abs(finite_number("indexation", indexation)) < 1:
            raise DataError("indexation must be a fraction between -1 and 1: write 2% as 0.02.")
        horizon = self._horizon(age)
        if term is None:
            if horizon is None:
                self._require_closed("a whole-life price")
            term = horizon
        term = whole_number("term", term, minimum=0)
        years = term if horizon is None else min(term, max(horizon - deferral, 0))
        periods = np.arange(years * frequency)
        return deferral + periods / frequency, np.power(1.0 + indexation, periods // frequency)

    def _require_an_end(self, age: Ages, times: Floats, values: Floats, total: Floats) -> None:
        """Refuse a sum that is still growing where an open age was cut off."""
        horizon = self._horizon(age)
        if horizon and times.size and times[-1] >= horizon - 1 > LONGEST_LIFE:
            last = self._value_if_alive(age, np.array([horizon - 1.0]), values[-1:])
            if (last > 1e-4 * total).any() and values[-1] > values[0]:
                raise DataError(
                    "The payments grow about as fast as the table's open age dies out, so their "
                    "sum has no end. Give a term, or close() the rates at an older age."
                )

    def _discount(self, interest: Interest, age: Ages, times: Floats) -> Floats:
        return discount_factors(interest, times, self._year(age))

    def _value_at_death(self, age: Ages, starts: Floats, ends: Floats, values: Floats) -> Floats:
        """To die in a period is to be alive at its start and not at its end."""
        return self._value_if_alive(age, np.append(starts, ends), np.append(values, -values))

    def _payer(self) -> Prices:
        """The status during which premiums are paid."""
        return self

    @abstractmethod
    def _value_if_alive(self, age: Ages, times: Floats, values: Floats) -> Floats:
        """The sum of `values` times the probability that the status holds at `times`."""

    @abstractmethod
    def _horizon(self, age: Ages) -> int | None:
        """The years by which the status has surely ended, if the tables go that far."""

    @abstractmethod
    def _in_force(self, age: Ages, duration: int) -> tuple[Prices, Labelled]:
        """A status, and what its values are divided by, given that all live `duration` years."""

    @abstractmethod
    def _year(self, age: Ages) -> int | None:
        """The calendar year of valuation, where the table has one."""

    @abstractmethod
    def _require_closed(self, purpose: str) -> None: ...

    @abstractmethod
    def _labelled(self, values: Floats, name: str) -> Labelled: ...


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
