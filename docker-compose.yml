# PostGIS for a team; see docs/team.md. Put PGWIND_DB_PASSWORD=... in a file named .env beside this one.
services:
  postgis:
    image: postgis/postgis:17-3.5
    restart: unless-stopped
    environment:
      POSTGRES_DB: pgwind
      POSTGRES_USER: pgwind
      POSTGRES_PASSWORD: ${PGWIND_DB_PASSWORD:?choose a password and set PGWIND_DB_PASSWORD}
    ports:
      # Only this machine can connect until PGWIND_DB_LISTEN names another address.
      - "${PGWIND_DB_LISTEN:-127.0.0.1}:${PGWIND_DB_PORT:-5432}:5432"
    volumes:
      - data:/var/lib/postgresql/data
    shm_size: 1gb
    command: >-
      postgres -c shared_buffers=1GB -c work_mem=64MB -c maintenance_work_mem=512MB -c max_wal_size=4GB
      -c random_page_cost=1.1 -c jit=off -c client_connection_check_interval=1s -c search_path=public,pgwind
    healthcheck:
      # Over TCP, since the image's first start runs a temporary server on the socket alone.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "pgwind", "-d", "pgwind"]
      interval: 10s
      timeout: 5s
      retries: 6
      start_period: 60s

volumes:
  data:
