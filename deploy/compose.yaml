# POSTGRES_PASSWORD=... docker compose -f deploy/compose.yaml up --build
# Only the coordinator is published, and only on this machine's loopback, so it runs without keys.
name: graphkin

x-server: &server
  image: graphkin
  pull_policy: never # the coordinator's build makes it; several builds of one tag would race
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    postgres: {condition: service_healthy}

x-environment: &environment
  GRAPHKIN_STORE: postgresql://graphkin@postgres/graphkin
  PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
  GRAPHKIN_HOST: 0.0.0.0
  GRAPHKIN_INSECURE: "true"
  GRAPHKIN_METRICS_PORT: "9464"

x-shard-environment: &shard-environment
  <<: *environment
  GRAPHKIN_SHARD_COUNT: "2"
  GRAPHKIN_REDIS: redis://redis:6379
  GRAPHKIN_INDEX_FOLDER: /var/lib/graphkin/index

services:
  coordinator:
    <<: *server
    build: {context: .., dockerfile: deploy/Dockerfile}
    pull_policy: build
    command: [graphkin-coordinator]
    environment: {<<: *environment, GRAPHKIN_SHARDS: "shard-0:7461,shard-1:7461"}
    ports: ["127.0.0.1:7460:7460"]
  shard-0:
    <<: *server
    command: [graphkin-shard]
    environment: {<<: *shard-environment, GRAPHKIN_SHARD: "0"}
    volumes: ["shard-0:/var/lib/graphkin"]
  shard-1:
    <<: *server
    command: [graphkin-shard]
    environment: {<<: *shard-environment, GRAPHKIN_SHARD: "1"}
    volumes: ["shard-1:/var/lib/graphkin"]
  redis:
    image: valkey/valkey:8
    command: [valkey-server, --save, "", --maxmemory, 256mb, --maxmemory-policy, allkeys-lru]
    restart: unless-stopped
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: graphkin
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck: {test: [CMD, pg_isready, -h, 127.0.0.1, -U, graphkin], interval: 2s, retries: 30}

volumes: {postgres: {}, shard-0: {}, shard-1: {}}
