# docker compose up -d      Settings go in a .env file beside this one: see docs/how-to/docker.md.
services:
  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    user: mosquitto
    ports:
      - "${BIND_ADDRESS:-127.0.0.1}:${MQTT_PORT:-1883}:1883"
    volumes:
      - mosquitto:/mosquitto/data
    environment:
      BIND_ADDRESS: ${BIND_ADDRESS:-127.0.0.1}
      MQTT_USERNAME: ${UFSM_MQTT_USERNAME:-ufsm}
      MQTT_PASSWORD: ${UFSM_MQTT_PASSWORD:-}
    entrypoint: [sh, -ec]
    command:
      - |
        umask 077
        cd /tmp
        cat > mosquitto.conf <<END
        listener 1883
        # Without it, each round trip waits 40 ms.
        set_tcp_nodelay true
        persistence true
        persistence_location /mosquitto/data/
        autosave_interval 300
        # Events that wait while ufsm is down. Past this many, the broker drops them.
        max_queued_messages 100000
        # How many messages ufsm may have in flight. The default of 20 slows a busy daemon.
        max_inflight_messages 1000
        END
        if [ -n "$$MQTT_PASSWORD" ]; then
          : > passwords
          mosquitto_passwd -b passwords "$$MQTT_USERNAME" "$$MQTT_PASSWORD"
          echo "password_file $$PWD/passwords" >> mosquitto.conf
        elif [ "$$BIND_ADDRESS" = 127.0.0.1 ]; then
          echo "allow_anonymous true" >> mosquitto.conf
        else
          echo "The broker needs a password to be published on $$BIND_ADDRESS; set UFSM_MQTT_PASSWORD in .env" >&2
          exit 1
        fi
        exec mosquitto -c mosquitto.conf
    logging: &logging
      driver: local

  ufsm:
    build: .
    restart: unless-stopped
    init: true
    depends_on: [mosquitto]
    ports:
      - "${BIND_ADDRESS:-127.0.0.1}:${HTTP_PORT:-8780}:8780"
    volumes:
      - ./devices:/devices:${DEVICES_ACCESS:-ro}
      - data:/data
    environment:
      TZ: ${TZ:-UTC}
      UFSM_BROKER: mqtt://mosquitto:1883
      UFSM_MQTT_USERNAME: ${UFSM_MQTT_USERNAME:-ufsm}
      UFSM_MQTT_PASSWORD: ${UFSM_MQTT_PASSWORD:-}
      UFSM_HTTP_TOKEN: ${UFSM_HTTP_TOKEN:-}
      # Editing in the browser also needs DEVICES_ACCESS=rw.
      UFSM_EDIT: ${UFSM_EDIT:-}
      UFSM_HOMEASSISTANT: ${UFSM_HOMEASSISTANT:-}
      UFSM_LOG_LEVEL: ${UFSM_LOG_LEVEL:-}
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging: *logging

  # UFSM_HOMEASSISTANT=true docker compose --profile homeassistant up -d
  homeassistant:
    profiles: [homeassistant]
    image: homeassistant/home-assistant:stable
    restart: unless-stopped
    depends_on: [mosquitto]
    ports:
      - "${BIND_ADDRESS:-127.0.0.1}:8123:8123"
    volumes:
      - homeassistant:/config
    environment:
      TZ: ${TZ:-UTC}
    logging: *logging

volumes:
  data:
  mosquitto:
  homeassistant:
