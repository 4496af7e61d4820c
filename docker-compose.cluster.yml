# Three NATS servers and three daemons on one computer, to try a cluster: see docs/how-to/cluster-setup.md.
#   docker compose -f docker-compose.cluster.yml up -d
x-nats: &nats
  image: nats:alpine
  restart: unless-stopped
  entrypoint: [sh, -ec]
  command:
    - |
      case "$$NATS_PASSWORD$$MQTT_PASSWORD" in *[!A-Za-z0-9]*)
        echo "UFSM_NATS_PASSWORD and UFSM_MQTT_PASSWORD may hold only letters and digits" >&2
        exit 1
      esac
      umask 077
      cd /tmp
      route="nats://route:$$NATS_PASSWORD"
      cat > nats.conf <<END
      server_name: $$NAME
      listen: "0.0.0.0:4222"
      # By default it syncs every two minutes, and a power cut loses commits that it had confirmed.
      jetstream { store_dir: "/data", sync_interval: always }
      cluster {
        name: home
        listen: "0.0.0.0:6222"
        authorization { user: route, password: "$$NATS_PASSWORD" }
        routes: ["$$route@nats1:6222", "$$route@nats2:6222", "$$route@nats3:6222"]
      }
      # Events that a dead daemon had not acknowledged come again after ack_wait.
      mqtt { listen: "0.0.0.0:1883", ack_wait: "2s" }
      authorization { users: [
        { user: ufsm, password: "$$NATS_PASSWORD" }
        { user: home, password: "$$MQTT_PASSWORD", allowed_connection_types: [MQTT],
          permissions: { publish: { deny: ['\$$UFSM.>', '\$$JS.>'] }, subscribe: { deny: ['\$$UFSM.>'] } } }
      ] }
      END
      exec nats-server -c nats.conf
  logging: &logging
    driver: local

x-passwords: &passwords
  NATS_PASSWORD: ${UFSM_NATS_PASSWORD:?set UFSM_NATS_PASSWORD in .env}
  MQTT_PASSWORD: ${UFSM_MQTT_PASSWORD:?set UFSM_MQTT_PASSWORD in .env}

x-ufsm: &ufsm
  build: .
  restart: unless-stopped
  init: true
  stop_grace_period: 15s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: *logging

x-settings: &settings
  TZ: ${TZ:-UTC}
  UFSM_CLUSTER: nats://nats1:4222,nats://nats2:4222,nats://nats3:4222
  UFSM_SHARDS: ${UFSM_SHARDS:-3}
  UFSM_NATS_USERNAME: ufsm
  UFSM_NATS_PASSWORD: ${UFSM_NATS_PASSWORD}
  UFSM_MQTT_USERNAME: home
  UFSM_MQTT_PASSWORD: ${UFSM_MQTT_PASSWORD}
  UFSM_HTTP_TOKEN: ${UFSM_HTTP_TOKEN:-}

services:
  nats1:
    <<: *nats
    environment: { <<: *passwords, NAME: nats1 }
    ports: ["${BIND_ADDRESS:-127.0.0.1}:1883:1883"]
    volumes: ["nats1:/data"]
  nats2:
    <<: *nats
    environment: { <<: *passwords, NAME: nats2 }
    ports: ["${BIND_ADDRESS:-127.0.0.1}:1884:1883"]
    volumes: ["nats2:/data"]
  nats3:
    <<: *nats
    environment: { <<: *passwords, NAME: nats3 }
    ports: ["${BIND_ADDRESS:-127.0.0.1}:1885:1883"]
    volumes: ["nats3:/data"]

  ufsm1:
    <<: *ufsm
    environment: { <<: *settings, UFSM_ID: ufsm1, UFSM_BROKER: "mqtt://nats1:1883" }
    ports: ["${BIND_ADDRESS:-127.0.0.1}:8780:8780"]
    volumes: ["./devices:/devices:ro", "ufsm1:/data"]
  ufsm2:
    <<: *ufsm
    environment: { <<: *settings, UFSM_ID: ufsm2, UFSM_BROKER: "mqtt://nats2:1883" }
    ports: ["${BIND_ADDRESS:-127.0.0.1}:8781:8780"]
    volumes: ["./devices:/devices:ro", "ufsm2:/data"]
  ufsm3:
    <<: *ufsm
    environment: { <<: *settings, UFSM_ID: ufsm3, UFSM_BROKER: "mqtt://nats3:1883" }
    ports: ["${BIND_ADDRESS:-127.0.0.1}:8782:8780"]
    volumes: ["./devices:/devices:ro", "ufsm3:/data"]

volumes: { nats1: {}, nats2: {}, nats3: {}, ufsm1: {}, ufsm2: {}, ufsm3: {} }
