# docs/hosting/installing.md has the steps. Settings come from .env beside this file.
name: lifelog

x-logging: &logging
  driver: local # which rotates

x-lifelog: &lifelog
  image: lifelog:local # built once, for `migrate`
  pull_policy: never
  env_file: .env
  environment:
    DATABASE_URL: postgres://lifelog:${POSTGRES_PASSWORD:?run new-env.sh first}@postgres:5432/lifelog
    REDIS_URL: redis://redis:6379/0
    # Each container has a data folder of its own, which does not last, so none may make up its own keys.
    SECRET_KEY: ${SECRET_KEY:?run new-env.sh first}
    LIFELOG_VAPID_KEY: ${LIFELOG_VAPID_KEY:?run new-env.sh first}
    LIFELOG_SITE_URL: https://${LIFELOG_DOMAIN:?run new-env.sh first}
    LIFELOG_TRUSTED_PROXIES: ${LIFELOG_SUBNET:-172.30.80.0/24}
    ALLOWED_HOSTS: ${LIFELOG_DOMAIN},web
  networks: [front, back]
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: ["/data:uid=10001,mode=700"]
  volumes: [/tmp] # its own, and on disk, since an upload can be large
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s
  logging: *logging

x-check: &check
  interval: 60s
  timeout: 30s
  retries: 2
  start_period: 120s

services:
  postgres:
    image: postgres:15-alpine
    # Otherwise an error is logged with its statement and its row.
    command: [postgres, -c, log_error_verbosity=terse, -c, log_min_error_statement=panic, -c, shared_buffers=512MB]
    environment:
      POSTGRES_USER: lifelog
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run new-env.sh first}
    volumes: ["database:/var/lib/postgresql/data"]
    shm_size: 256mb
    networks: [back]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=lifelog]
      interval: 5s
      start_period: 60s
    restart: unless-stopped
    stop_grace_period: 60s
    logging: *logging

  redis:
    image: redis:7-alpine
    command: [redis-server, --save, "", --appendonly, "no"] # whatever it loses is found again in the database
    networks: [back]
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 5s
    restart: unless-stopped
    logging: *logging

  migrate:
    <<: *lifelog
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args:
        TORCH_INDEX_URL: ${TORCH_INDEX_URL:-}
    command: [lifelog, migrate, --no-input]
    depends_on:
      postgres: {condition: service_healthy}
    restart: "no"

  web:
    <<: *lifelog
    command: [lifelog, serve, --web-only]
    ulimits: {nofile: 65536} # one for each open socket
    healthcheck:
      <<: *check
      test:
        - CMD
        - python
        - -c
        - "import os, urllib.request as r; r.urlopen('http://127.0.0.1:%s/healthz' % os.environ['PORT'])"
      interval: 10s

  alerts:
    <<: *lifelog
    command: [lifelog, worker, --queue, alerts, --processes, "${LIFELOG_ALERT_PROCESSES:-2}"]
    cpu_shares: 4096
    healthcheck: {<<: *check, test: [CMD, lifelog, health, --queue, alerts]}

  slow:
    <<: *lifelog
    command: [lifelog, worker, --queue, slow]
    cpu_shares: 128 # imports and fits take what alerts leave
    healthcheck: {<<: *check, test: [CMD, lifelog, health, --queue, slow]}

  simulations:
    <<: *lifelog
    command: [lifelog, worker, --queue, simulations]
    cpu_shares: 256
    healthcheck: {<<: *check, test: [CMD, lifelog, health, --queue, simulations]}

  connections:
    <<: *lifelog
    command: [lifelog, worker, --queue, connections]
    cpu_shares: 2048
    ulimits: {nofile: 65536} # one for each account that is being asked
    healthcheck: {<<: *check, test: [CMD, lifelog, health, --queue, connections]}

  beat:
    <<: *lifelog
    command: [lifelog, beat]
    healthcheck: {<<: *check, test: [CMD, lifelog, health, --queue, alerts]}

  proxy:
    image: caddy:2-alpine
    environment:
      LIFELOG_DOMAIN: ${LIFELOG_DOMAIN:?run new-env.sh first}
    ports: ["80:80", "443:443"]
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro", "certificates:/data"]
    networks: [front]
    # Only started: while a worker is down, web is unhealthy and must still take readings.
    depends_on: [web]
    ulimits: {nofile: 65536}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:2019/reverse_proxy/upstreams"]
      interval: 10s
    cap_drop: [ALL]
    cap_add: [NET_BIND_SERVICE]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    logging: *logging

networks:
  front: # the way in from the proxy, and out to push services and connections
    ipam:
      config: [{subnet: "${LIFELOG_SUBNET:-172.30.80.0/24}"}]
  back:
    internal: true

volumes:
  database:
  certificates:
