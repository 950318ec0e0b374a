"""The form of an alarm's message, and the messages that every kind of pump shares."""

from collections.abc import Mapping
from typing import NamedTuple


class Message(NamedTuple):
    """Templates over the alarm's details. A sentence whose figure is missing is left out."""

    title: str
    happened: str
    action: str
    ended: str


# By language, then by "kind", "kind/cause", or "kind/variant" where the details name a variant.
Messages = Mapping[str, Mapping[str, Message]]

SHARED: Messages = {
    "en": {
        "offline": Message(
            "No readings",
            "The monitor has gone silent. Its last reading is from {last_reading_at}. "
            "The pump itself may still be working.",
            "Check the monitor's power and the Wi-Fi. "
            "If it has power, it keeps its readings and sends them later.",
            "Readings are arriving again.",
        ),
        "low_battery": Message(
            "Battery low",
            "The monitor's battery is low. It is at {battery_v:.1f} V.",
            "Clean the solar panel and check its cable, or change the battery.",
            "The battery has recovered.",
        ),
    },
    "pt-BR": {
        "offline": Message(
            "Sem leituras",
            "O monitor parou de enviar dados. A última leitura é de {last_reading_at}. "
            "A bomba pode estar funcionando normalmente.",
            "Verifique a energia do monitor e o Wi-Fi. "
            "Se ele tiver energia, guarda as leituras e envia depois.",
            "As leituras voltaram a chegar.",
        ),
        "low_battery": Message(
            "Bateria fraca",
            "A bateria do monitor está fraca. Está com {battery_v:.1f} V.",
            "Limpe a placa solar e confira o cabo, ou troque a bateria.",
            "A bateria se recuperou.",
        ),
    },
}

PHRASES = {
    "en": {
        "loss": "About {litres} litres a day are being lost.",
        "uncalibrated_loss": "About {litres} litres a day are being lost (uncalibrated estimate).",
        "cleared": "Cleared: {title}",
        "superseded": "Replaced: {title}",
        "was_superseded": "This alarm was replaced by another, or is no longer watched.",
        "lasted": "The alarm lasted from {raised} to {cleared}.",
        "no_action": "There is nothing to do.",
        "day": "%Y-%m-%d",
        "time": "%Y-%m-%d %H:%M",
        "separators": ",.",  # thousands, decimals
    },
    "pt-BR": {
        "loss": "A perda é de cerca de {litres} litros por dia.",
        "uncalibrated_loss": (
            "A perda é de cerca de {litres} litros por dia (estimativa não calibrada)."
        ),
        "cleared": "Resolvido: {title}",
        "superseded": "Substituído: {title}",
        "was_superseded": "Este alarme foi substituído por outro, ou não é mais acompanhado.",
        "lasted": "O alarme durou de {raised} até {cleared}.",
        "no_action": "Não é preciso fazer nada.",
        "day": "%d/%m/%Y",
        "time": "%d/%m/%Y %H:%M",
        "separators": ".,",
    },
}
