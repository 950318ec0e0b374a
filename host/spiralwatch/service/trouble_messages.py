"""Whole messages about the host itself. The words for each cause are in health/causes.toml."""

from datetime import datetime

from spiralwatch.alarms import messages as alarm_messages
from spiralwatch.config import Site
from spiralwatch.health.troubles import blinds, told
from spiralwatch.notify.sending import Message
from spiralwatch.service.episodes import Episode, Word
from spiralwatch.storage.incidents import Incident

PHRASES = {
    "en": {
        "reminder": "Reminder: {title}",
        "blind": "Until this is mended, a pump can fail without an alarm.",
        "since": "Since {start}.",
        "lasted": "From {start} to {end}: {title}.",
        "salvaged": "The monitor repaired its stored data",
        "salvaged_why": "The file was damaged. It is kept in a folder named replaced-… in the data "
        "folder. If this happens again, replace the disk or memory card.",
        "put_back": "The monitor's stored data was deleted, and it has put it back",
        "put_back_why": "To delete or replace the data, stop the monitor first, or use "
        "spiralwatch restore.",
        "restored": "The monitor's data was restored from a backup",
        "restored_why": "The earlier file, if there was one, is kept in a folder named replaced-… "
        "in the data folder.",
        "started_afresh": "The monitor's stored data was deleted",
        "started_afresh_why": "It could not put the data back. Restore a backup if you can.",
        "none_lost": "No reading was lost.",
        "lost": "Readings lost: {count}.",
        "some_lost": "Readings may have been lost; spiralwatch status counts them.",
        "may_return": "Those that InfluxDB has will be fetched from it.",
        "alarms_lost": "Some past alarms were lost.",
        "baselines_lost": "The pumps' usual pressure must be learned again.",
        "hours_lost": "Some old hourly totals may be missing.",
        "others_lost": "Some other records were lost; spiralwatch status names them.",
    },
    "pt-BR": {
        "reminder": "Lembrete: {title}",
        "blind": "Até que isso seja resolvido, uma bomba pode falhar sem que haja alarme.",
        "since": "Desde {start}.",
        "lasted": "De {start} até {end}: {title}.",
        "salvaged": "O monitor consertou os dados gravados",
        "salvaged_why": "O arquivo estava danificado. Ele foi guardado em uma pasta replaced-…, na "
        "pasta de dados. Se acontecer de novo, troque o disco ou o cartão de memória.",
        "put_back": "Os dados do monitor foram apagados, e ele os colocou de volta",
        "put_back_why": "Para apagar ou trocar os dados, pare o monitor antes, ou use "
        "spiralwatch restore.",
        "restored": "Os dados do monitor foram restaurados de uma cópia de segurança",
        "restored_why": "O arquivo anterior, se havia um, foi guardado em uma pasta replaced-…, na "
        "pasta de dados.",
        "started_afresh": "Os dados do monitor foram apagados",
        "started_afresh_why": "Não foi possível recuperá-los. Restaure uma cópia de segurança, "
        "se houver.",
        "none_lost": "Nenhuma leitura foi perdida.",
        "lost": "Leituras perdidas: {count}.",
        "some_lost": "Pode haver leituras perdidas; spiralwatch status mostra quantas.",
        "may_return": "As que estiverem no InfluxDB serão buscadas de lá.",
        "alarms_lost": "Alguns alarmes antigos foram perdidos.",
        "baselines_lost": "A pressão normal das bombas terá de ser aprendida de novo.",
        "hours_lost": "Podem faltar alguns totais antigos por hora.",
        "others_lost": "Outros registros foram perdidos; spiralwatch status diz quais.",
    },
}
_LOSS_OF_TABLE = {
    "readings": None,  # they are counted instead
    "alarms": "alarms_lost",
    "alarm_states": "baselines_lost",
    "hours": "hours_lost",
}


class TroubleWriter:
    def __init__(self, site: Site, language: str) -> None:
        self._site, self._language = site, language
        self._phrases = alarm_messages.PHRASES[language] | PHRASES[language]

    def episode(self, episode: Episode, word: Word) -> Message:
        title, action, over = told(episode.cause, self._language)
        pumps = [self._site.pumps[pump].title for pump in episode.pumps if pump in self._site.pumps]
        subject = ", ".join(pumps) or "spiralwatch"
        start, end = self._local(episode.start), self._local(episode.end or episode.start)
        has_times = episode.cause != "clock"
        if word == "over":
            lasted = self._say("lasted", start=start, end=end, title=title)
            return Message(f"{subject}: {over}", lasted if has_times else f"{over}.", "success")
        lines = [self._say("blind")] * blinds(episode.cause) + [action]
        lines += [self._say("since", start=start)] * has_times
        title = self._say("reminder", title=title) if word == "reminder" else title
        return Message(f"{subject}: {title}", "\n".join(lines), "warning")

    def incident(self, incident: Incident) -> Message:
        body = f"{self.losses(incident)}\n{self._say(f'{incident.kind}_why')}"
        return Message(f"spiralwatch: {self._say(incident.kind)}", body, "warning")

    def losses(self, incident: Incident) -> str:
        count = incident.lost_readings
        figure = f"{count or 0:,}".replace(",", self._phrases["separators"][0])
        readings = "some_lost" if count is None else "lost" if count else "none_lost"
        others = [_LOSS_OF_TABLE.get(table, "others_lost") for table in incident.lost_from]
        remedy = "may_return" if self._site.influxdb and count != 0 else None
        phrases = dict.fromkeys(filter(None, [readings, remedy, *others]))
        return " ".join(self._say(phrase, count=figure) for phrase in phrases)

    def _local(self, time: float) -> str:
        return datetime.fromtimestamp(time, self._site.zone).strftime(self._phrases["time"])

    def _say(self, phrase: str, **figures: object) -> str:
        return self._phrases[phrase].format(**figures)
