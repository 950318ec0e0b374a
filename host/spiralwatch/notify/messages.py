"""Whole messages in plain text. The words for each alarm come from `alarms.wording`."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple

from spiralwatch.alarms import messages as alarm_messages
from spiralwatch.alarms.wording import Wording, describe, describe_cleared
from spiralwatch.config import Pump, Site
from spiralwatch.notify.sending import Message, Tone
from spiralwatch.reading import Reading
from spiralwatch.storage.alarms import Alarm

LIST_CHARACTERS = 1400  # so that with its last lines a message fits the 1,600 of a long SMS

PHRASES = {
    "en": {
        "reminder": "Reminder: {title}",
        "since": "Since {time}.",
        "summary": "alarm summary ({active} active, {ended} cleared)",
        "ended": "Cleared: {title}, from {start} to {end}.",
        "more": "And {count} more.",
        "daily": "daily summary",
        "litres": "{litres} litres in the last 24 hours.",
        "uncalibrated": "About {litres} litres in the last 24 hours (uncalibrated estimate).",
        "no_flow": "No flow reading in the last 24 hours.",
        "last": "Last reading: {time}.",
        "active": "Active: {titles}.",
        "well": "No alarms.",
        "test": "test message",
        "test_body": "This is a test. Alarms will arrive here for:",
    },
    "pt-BR": {
        "reminder": "Lembrete: {title}",
        "since": "Desde {time}.",
        "summary": "resumo dos alarmes (ativos: {active}, resolvidos: {ended})",
        "ended": "Resolvido: {title}, de {start} até {end}.",
        "more": "E mais {count}.",
        "daily": "resumo do dia",
        "litres": "{litres} litros nas últimas 24 horas.",
        "uncalibrated": "Cerca de {litres} litros nas últimas 24 horas (estimativa não calibrada).",
        "no_flow": "Nenhuma leitura de vazão nas últimas 24 horas.",
        "last": "Última leitura: {time}.",
        "active": "Alarme ativo: {titles}.",
        "well": "Nenhum alarme.",
        "test": "mensagem de teste",
        "test_body": "Isto é um teste. Aqui chegarão os alarmes de:",
    },
}


class PumpDay(NamedTuple):
    pump: Pump
    litres: float | None
    latest: Reading | None
    active: list[Alarm]


class Writer:
    def __init__(self, site: Site, language: str) -> None:
        self._site, self._language = site, language
        self._phrases = alarm_messages.PHRASES[language] | PHRASES[language]

    def raised(self, alarm: Alarm, is_reminder: bool) -> Message:
        title = self._wording(alarm).title
        title = self._say("reminder", title=title) if is_reminder else title
        return self._message([alarm.pump], title, [self._advice(alarm)], "warning")

    def cleared(self, alarm: Alarm) -> Message:
        pump = self._site.pumps[alarm.pump]
        wording = describe_cleared(alarm, pump, self._language, self._site.zone)
        lines = [wording.happened, wording.action]
        return self._message([alarm.pump], wording.title, lines, "success")

    def summary(self, alarms: Sequence[Alarm]) -> Message:
        """What must still be done, then what came and went, newest first."""
        pumps = {alarm.pump for alarm in alarms}
        active, ended = [], []
        for alarm in sorted(alarms, key=lambda alarm: -alarm.raised):
            title = self._wording(alarm).title
            if len(pumps) > 1:
                title = f"{self._site.pumps[alarm.pump].title}: {title}"
            if alarm.cleared is None:
                active.append(f"{title}\n{self._advice(alarm)}\n")
            else:
                start, end = self._local(alarm.raised), self._local(alarm.cleared)
                ended.append(self._say("ended", title=title, start=start, end=end))
        title = self._say("summary", active=len(active), ended=len(ended))
        return self._message(pumps, title, active + ended, "warning" if active else "info")

    def daily(self, days: Sequence[PumpDay]) -> Message:
        """Pumps in trouble come first."""
        lines = [self._day(day) for day in sorted(days, key=lambda day: not day.active)]
        return self._message([day.pump.id for day in days], self._say("daily"), lines, "info")

    def test(self, pumps: Collection[str]) -> Message:
        titles = [pump.title for pump in self._site.pumps.values() if pump.id in pumps]
        return self._message(pumps, self._say("test"), [self._say("test_body"), *titles], "info")

    def _advice(self, alarm: Alarm) -> str:
        wording, since = self._wording(alarm), self._say("since", time=self._local(alarm.raised))
        return "\n".join(filter(None, (wording.happened, wording.action, wording.loss, since)))

    def _day(self, day: PumpDay) -> str:
        pump, litres, latest, active = day
        if litres is None:
            water = self._say("no_flow")
        else:
            trusted = latest and (latest.calibrated or latest.outlet_lph is not None)
            figure = f"{litres:,.0f}".replace(",", self._phrases["separators"][0])
            water = self._say("litres" if trusted else "uncalibrated", litres=figure)
        titles = "; ".join(self._wording(alarm).title for alarm in active)
        state = self._say("active", titles=titles) if active else self._say("well")
        last = self._say("last", time=self._local(latest.time)) if latest else ""
        return f"{pump.title}: {water} {state} {last}".rstrip()

    def _message(self, pumps: Collection[str], title: str, items: list[str], tone: Tone) -> Message:
        """The title names the pump and the link leads to it, if the message is about only one."""
        lines: list[str] = []
        length = 0
        for index, item in enumerate(items):
            length += len(item) + 1
            if lines and length > LIST_CHARACTERS:
                lines.append(self._say("more", count=len(items) - index))
                break
            lines.append(item)
        pump = self._site.pumps[next(iter(pumps))] if len(pumps) == 1 else None
        if address := self._site.web.public_url:
            lines.append(address.rstrip("/") + (f"/pumps/{pump.id}" if pump else "/"))
        body = "\n".join(lines).strip() or title
        return Message(f"{pump.title if pump else 'spiralwatch'}: {title}", body, tone)

    def _wording(self, alarm: Alarm) -> Wording:
        return describe(alarm, self._site.pumps[alarm.pump], self._language, self._site.zone)

    def _local(self, time: float) -> str:
        return datetime.fromtimestamp(time, self._site.zone).strftime(self._phrases["time"])

    def _say(self, phrase: str, **figures: object) -> str:
        return self._phrases[phrase].format(**figures)
