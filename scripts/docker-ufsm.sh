#!/bin/sh
# The `ufsm` command of the Docker image. A published port is beyond the container's loopback, where the daemon
# needs a token, so one is made if none is given. Commands run with `docker exec` find it the same way.
set -e
token=/data/http-token
if [ -z "$UFSM_HTTP_TOKEN$UFSM_HTTP_TOKEN_FILE" ]; then
  if [ "$1" = run ]; then
    [ -s $token ] || (umask 077 && node -p 'crypto.randomUUID()' > $token)
    echo "The dashboard's token is in $token: docker compose exec ufsm cat $token" >&2
  fi
  [ ! -s $token ] || export UFSM_HTTP_TOKEN_FILE=$token
fi
exec node /opt/ufsm/dist/cli/main.js "$@"
