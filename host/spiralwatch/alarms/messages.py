"""The form of an alarm's message, and the shared messages, which a kind may replace."""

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
        "sensor_fault/pressure": Message(
            "The pressure sensor has failed",
            "The pressure sensor is silent, out of range or at odds with the other sensors. "
            "Until it is mended, other faults can go unnoticed.",
            "Check its cable and plug for water or damage, and that its tap is not clogged. "
            "If it is sound, look for a burst pipe.",
            "The pressure sensor is working again.",
        ),
        "sensor_fault/outlet_meter": Message(
            "The outlet meter counts no water",
            "The pump seems to be working as usual, but its meter stands still.",
            "See whether water is arriving. If it is, clean the meter and check its cable. "
            "If not, look for a leak before the meter.",
            "The outlet meter is counting again.",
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
        "sensor_fault/pressure": Message(
            "O sensor de pressão falhou",
            "O sensor de pressão está sem sinal, fora da faixa ou não bate com os outros sensores. "
            "Até o conserto, outras falhas podem passar despercebidas.",
            "Veja se há água ou dano no cabo e no conector, e se a entrada do sensor não entupiu. "
            "Se ele estiver bom, procure um cano estourado.",
            "O sensor de pressão voltou a funcionar.",
        ),
        "sensor_fault/outlet_meter": Message(
            "O hidrômetro não está contando água",
            "A bomba parece funcionar normalmente, mas o hidrômetro está parado.",
            "Veja se a água está chegando. Se estiver, limpe o hidrômetro e confira o cabo. "
            "Se não, procure um vazamento antes dele.",
            "O hidrômetro voltou a contar.",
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
