"""Everything on HTTP: the pages, the JSON API, /healthz and /metrics. `server` is the way in."""
