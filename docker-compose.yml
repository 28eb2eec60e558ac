# Heliowatch on TimescaleDB, each part in a container of its own. docs/deployment.md says how to start it.
name: heliowatch

x-environment: &environment
  HELIOWATCH_DATABASE: postgresql://heliowatch@database:5432/heliowatch
  # Kept out of the address, so that it may hold any character.
  PGPASSWORD: ${HELIOWATCH_DATABASE_PASSWORD:?Set it in .env; see deploy/env.example}

x-program: &program
  build: .
  init: true
  stop_grace_period: 30s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: json-file
    options: { max-size: 10m, max-file: "3" }

x-health: &health
  test: [CMD, heliowatch-healthcheck, "8051"]
  interval: 10s
  timeout: 15s
  retries: 3
  start_period: 60s

x-part: &part
  <<: *program
  environment: *environment
  restart: unless-stopped
  healthcheck: *health
  depends_on:
    migrate: { condition: service_completed_successfully }

x-acquisition: &acquisition
  <<: *part
  command:
    - serve
    - --part=acquisition
    - --plant=${HELIOWATCH_PLANT:?Set it in .env; see deploy/env.example}
    - --spool=/var/lib/heliowatch/spool
    - --health-port=8051

services:
  database:
    image: timescale/timescaledb:2.19.3-pg17
    # The image's own tuning may allow as few as 25, and each Heliowatch process may take 20.
    # Without the time-out, a compression job would wait for a backup to end, and live queries for that job.
    command: [postgres, -c, max_connections=200, -c, lock_timeout=2s]
    environment:
      POSTGRES_USER: heliowatch
      POSTGRES_DB: heliowatch
      POSTGRES_PASSWORD: ${HELIOWATCH_DATABASE_PASSWORD:?Set it in .env; see deploy/env.example}
      TIMESCALEDB_TELEMETRY: "off"
    volumes:
      - database:/var/lib/postgresql/data
    shm_size: 256m
    restart: unless-stopped
    stop_grace_period: 60s
    logging: *logging
    healthcheck:
      # Over TCP, since the server that first makes the database listens only on a socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=heliowatch, --dbname=heliowatch]
      interval: 5s
      timeout: 5s
      retries: 5
      start_period: 120s

  migrate:
    <<: *program
    command: [migrate]
    environment: *environment
    restart: "no"
    depends_on:
      database: { condition: service_healthy }

  acquisition:
    <<: *acquisition
    volumes:
      - spool:/var/lib/heliowatch/spool
      - &frames ${HELIOWATCH_FRAMES:-frames}:/var/lib/heliowatch/frames
      - &plant ${HELIOWATCH_PLANT_FOLDER:-./plant}:/etc/heliowatch:ro

  standby:
    <<: *acquisition
    profiles: [standby]
    volumes:
      - standby-spool:/var/lib/heliowatch/spool
      - *frames
      - *plant

  worker:
    <<: *part
    command: [serve, --part=worker, --health-port=8051]
    volumes:
      # For the files that hold a webhook's address and headers.
      - *plant

  web:
    <<: *part
    command: [serve, --part=web, --host=0.0.0.0, --port=8050]
    environment:
      <<: *environment
      HELIOWATCH_PUBLIC_URL: ${HELIOWATCH_PUBLIC_URL:-http://localhost:8050}
      FORWARDED_ALLOW_IPS: ${HELIOWATCH_PROXY:-127.0.0.1}
      TMPDIR: /var/lib/heliowatch/uploads
    ports:
      - ${HELIOWATCH_LISTEN:-127.0.0.1:8050}:8050
    volumes:
      - uploads:/var/lib/heliowatch/uploads
    healthcheck:
      <<: *health
      test: [CMD, heliowatch-healthcheck, "8050"]

  simulator:
    <<: *program
    profiles: [simulator]
    command: [simulate, --frames=/var/lib/heliowatch/frames]
    # It listens on loopback only, which is where the example hpms2 looks for it.
    network_mode: service:acquisition
    volumes:
      - *frames
    restart: unless-stopped
    depends_on:
      acquisition: { condition: service_started }
    healthcheck:
      <<: *health
      test: [CMD, heliowatch-healthcheck, --connect, "4840"]

volumes:
  database:
  spool:
  standby-spool:
  frames:
  uploads:
