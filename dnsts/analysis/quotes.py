"""The job of `dnsts compare`: curves fitted day by day, and factors fitted to all days at once."""

from dataclasses import dataclass

from dnsts.core.diagnostics import Diagnostic, of_parts
from dnsts.models.two_stage.quote_history import QuoteHistory
from dnsts.quotes.comparison import CurveComparison


@dataclass(frozen=True)
class QuoteAnalysis:
    """`maturities` and `rate` choose the yields that its report holds, beside the zero yields."""

    comparison: CurveComparison
    history: QuoteHistory | None = None
    maturities: list[float] | None = None
    rate: str = "zero"

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return of_parts(self.comparison, self.history)

    def __str__(self) -> str:
        return "\n\n".join(str(part) for part in (self.comparison, self.history) if part is not None)
