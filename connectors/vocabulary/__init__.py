"""Plain English and Spanish for the market's steps and codes. The demo, `show` and the console all speak it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from typing import Literal, get_args

from connectors.vocabulary.engine_texts import in_spanish
from connectors.vocabulary.processes import B1_MOTIVES, PROCESSES, STEPS
from connectors.vocabulary.reasons import INCIDENTS, REASONS
from connectors.vocabulary.tables import read_pairs
from connectors.vocabulary.terms import TERMS
from schemas.office import TASK

Language = Literal["es", "en"]
LANGUAGES: tuple[Language, ...] = get_args(Language)
GROUPS = read_pairs("codes.txt") | TERMS | {"reason": REASONS, "incident": INCIDENTS}
_WEEKDAYS = ("lun", "mar", "mié", "jue", "vie", "sáb", "dom")


@dataclass(frozen=True)
class Words:
    language: Language
    zone: tzinfo

    def __call__(self, english: str, spanish: str) -> str:
        """Every text is written beside its translation, so none can lack one."""
        return spanish if self.language == "es" else english

    def term(self, group: str, code: str | None) -> str:
        """A code that has no words stands for itself."""
        pair = GROUPS[group].get(code or "")
        return self(*pair) if pair else code or ""

    def coded(self, group: str, code: str | None) -> str:
        """With the code too, where people quote it. The engine's own codes are English words."""
        if code not in GROUPS[group] or (code and code.islower()):
            return self.term(group, code)
        return f"{code} · {self.term(group, code)}"

    def engine(self, text: str) -> str:
        """One of the engine's own sentences, which it writes in English."""
        if self.language == "en" or not text:
            return text
        return in_spanish(text, self.term) or "el detalle solo consta en inglés: cambie de idioma para leerlo"

    def note(self, text: str) -> str:
        """A note on an order, which a person or the engine wrote."""
        return self(text, in_spanish(text, self.term) or text)

    def number(self, value: Decimal | float, decimals: int | None = None) -> str:
        return (f"{value:f}" if decimals is None else f"{value:.{decimals}f}").replace(".", self(".", ","))

    def register(self, magnitude: str, period: str) -> str:
        return f"{magnitude} {'total' if period[1:] == '0' else 'P' + period[1:]}"

    def process(self, process: str | None, motive: str | None = None) -> str:
        return self._process(process or "", motive).removeprefix("el ").removeprefix("la ")

    def case(self, process: str | None, motive: str | None = None) -> str:
        """With the market's code for it, which a task lacks."""
        name = self.process(process, motive)
        return name.capitalize() if process == TASK else f"{process} {name}"

    def code(self, process: str | None) -> str:
        return self.process(process) if process == TASK else process or ""

    def step(
        self, process: str, step: str, motive: str | None = None, rejection: str | None = None, *, named: bool = False
    ) -> str:
        name = self._process(process, motive)
        meaning = STEPS.get(f"{process} {step}") or STEPS.get(step, (f"step {step}", f"paso {step}"))
        if rejection is None:
            return self(*meaning).format(name)
        if meaning is STEPS["09"]:
            what = self("the cancellation is refused", "se rechaza la anulación")
        elif step == "02":
            what = self(f"the {name} is rejected", f"se rechaza {name}")
        else:
            what = self(f"the {name} ends without taking effect", f"{name} termina sin activarse")
        why = f" ({self.term('reason', rejection)})" if named and rejection in REASONS else ""
        return f"{what}, {self('reason', 'motivo')} {rejection}{why}"

    def order_issued(self, action: str, day: str, site_visit: bool) -> str:
        what, how = self.term("action", action), self.means(site_visit)
        return self(f"Order: {what} on {day}, {how}.", f"Orden: {what} el {day}, {how}.")

    def order_is(self, action: str, status: str) -> str:
        what, state = self.term("action", action), self.term("order_news", status)
        return self(f"The order to {what} {state}.", f"La orden de {what} {state}.")

    def means(self, site_visit: bool) -> str:
        return self("on site", "con visita") if site_visit else self("remotely", "a distancia")

    def alert(self, deadline_name: str, level: str) -> str:
        state = self.term("deadline_news", level)
        return self(f"Alert: the {deadline_name} deadline {state}.", f"Alerta: el plazo de {deadline_name} {state}.")

    def short_day(self, day: date) -> str:
        return self(f"{day:%a %d %b}", f"{_WEEKDAYS[day.weekday()]} {day:%d/%m}")

    def day(self, day: date | None) -> str:
        return f"{day:%d/%m/%Y}" if day else ""

    def moment(self, moment: datetime | None) -> str:
        return f"{moment.astimezone(self.zone):%d/%m/%Y %H:%M}" if moment else ""

    def due(self, moment: datetime) -> str:
        """A limit at midnight is named by the day that it ends, lest someone think that there is a day more."""
        local = moment.astimezone(self.zone)
        return f"{self.day(local - timedelta(days=1))} 24:00" if local.time() == time() else self.moment(moment)

    def time_left(self, due_at: datetime, now: datetime) -> str:
        minutes = int(abs(due_at - now).total_seconds() // 60)
        span = f"{minutes} min" if minutes < 120 else f"{minutes // 60} h"
        if minutes >= 48 * 60:
            span = f"{minutes // 1440} {self('days', 'días')}"
        return self(f"in {span}", f"en {span}") if due_at > now else self(f"{span} ago", f"hace {span}")

    def powers(self, watts: list[int] | tuple[int, ...]) -> str:
        figures = (f"{each / 1000:.3f}".rstrip("0").rstrip(".").replace(".", self(".", ",")) for each in watts)
        return f"{' / '.join(figures)} kW" if watts else ""

    def _process(self, process: str, motive: str | None) -> str:
        pair = B1_MOTIVES.get(motive or "") if process == "B1" else None
        return self(*(pair or PROCESSES.get(process, (process, process))))
