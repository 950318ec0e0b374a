# Mosquitto, the host, InfluxDB 2 and Grafana, for Linux. See docs/installer/installing.md.
#
#   spiralwatch init --config ~/site/site.toml --compose
#   docker compose --env-file ~/site/compose.env -f deploy/compose.yaml up -d --build
#
# Mosquitto and the host use the machine's own network, so the site's files decide what listens
# where, and the same site file serves commands run outside the containers.

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # rotates, where the default driver would fill the disk

# As the site's owner, because nobody else may read its keys and passwords.
x-site-service: &site-service
  <<: *service
  user: "${SITE_OWNER:?run spiralwatch init --compose, and pass its compose.env as --env-file}"
  network_mode: host
  cap_drop: [ALL]
  read_only: true
  tmpfs: [/tmp]

services:
  mosquitto:
    <<: *site-service
    image: eclipse-mosquitto:2.0.22
    entrypoint: [sh, /site/mosquitto/run.sh]
    init: true
    ulimits:
      nofile: 65536
    volumes:
      - "${SITE_FOLDER:?not set}/mosquitto:/site/mosquitto"

  spiralwatch:
    <<: *site-service
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    depends_on: [mosquitto, influxdb]
    stop_grace_period: 30s
    # For a radio receiver, with the same port under [radio] in the site file:
    # devices: [/dev/ttyUSB0]
    # group_add: [dialout]
    volumes:
      - "${SITE_FOLDER:?not set}:/site"

  influxdb:
    <<: *service
    image: influxdb:2.7.12
    ports: ["127.0.0.1:8086:8086"]
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: "${INFLUX_PASSWORD:?not set}"
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: "${INFLUX_TOKEN:?not set}"
      DOCKER_INFLUXDB_INIT_ORG: spiralwatch
      DOCKER_INFLUXDB_INIT_BUCKET: pumps
      INFLUXD_REPORTING_DISABLED: "true"
    volumes:
      - influxdb-data:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  grafana:
    <<: *service
    image: grafana/grafana:12.2.1
    depends_on: [influxdb]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: "${GRAFANA_PASSWORD:?not set}"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/pump.json
      INFLUX_TOKEN: "${INFLUX_TOKEN:?not set}"
    volumes:
      - grafana-data:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  influxdb-data:
  influxdb-config:
  grafana-data:
