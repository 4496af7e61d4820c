# The app for Home Assistant OS: see docs/how-to/home-assistant.md. It is here because the Supervisor builds the Dockerfile
# beside it, and gives that build nothing but this folder.
name: ufsm
version: "0.1.0"
slug: ufsm
description: State machines for heaters, pumps, lights and doors
arch: [aarch64, amd64]
homeassistant_api: true
services: ["mqtt:want"]
ingress: true
ingress_port: 8099
panel_icon: mdi:state-machine
# Not /healthz, which also fails while the broker is away: a restart would not help then.
watchdog: "http://[HOST]:[PORT:8099]/"
map:
  - { type: app_config, read_only: false }
options: {}
schema:
  broker: str?
  username: str?
  password: password?
  edit: bool?
  log_level: list(debug|info|warn|error)?
