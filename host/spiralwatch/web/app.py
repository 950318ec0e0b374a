"""The Flask app: its parts, and what is done to every response."""

from flask import Flask, Response, jsonify, render_template
from werkzeug.exceptions import HTTPException

from spiralwatch.clock import Clock
from spiralwatch.config import Site
from spiralwatch.health import Health
from spiralwatch.storage.journal import Journal
from spiralwatch.web.access import Gate
from spiralwatch.web.api import api
from spiralwatch.web.demo_controls import DemoControls
from spiralwatch.web.monitoring import monitoring
from spiralwatch.web.reposition import Publish
from spiralwatch.web.sources import Sources, sources


def create_app(
    site: Site,
    journal: Journal,
    clock: Clock,
    health: Health,
    publish: Publish,
    demo: DemoControls | None,
) -> Flask:
    app = Flask(__name__)
    app.extensions["sources"] = Sources(site, journal, clock, health, publish, demo)
    app.extensions["gate"] = gate = Gate(site.web, journal, clock, health)
    app.before_request(gate.admit)
    app.register_error_handler(HTTPException, _refusal)
    app.add_url_rule("/", view_func=_first_page)
    for blueprint in (api, monitoring):
        app.register_blueprint(blueprint)
    return app


def _first_page() -> str:
    return render_template("fleet.html", fleet=sources().fleet(), demo=sources().demo)


def _refusal(error: HTTPException) -> tuple[Response, int]:
    return jsonify(error=error.description), error.code or 500
