# graph-node with its PostgreSQL and IPFS. This file has not been run by this project.
#   GRAPH_NETWORK=base GRAPH_RPC_URL=https://… POSTGRES_PASSWORD=… docker compose up
name: tml-subgraph
services:
  graph-node:
    image: graphprotocol/graph-node:v0.44.0
    restart: unless-stopped
    depends_on:
      ipfs:
        condition: service_started
      postgres:
        condition: service_healthy
    ports:
      - "127.0.0.1:8000:8000" # Queries. Publish this one alone, behind a proxy.
      - "127.0.0.1:8020:8020" # Deployment, with no authentication.
      - "127.0.0.1:8030:8030" # Indexing status.
    environment:
      ethereum: "${GRAPH_NETWORK:?the network in subgraph.deploy.yaml}:${GRAPH_RPC_URL:?a JSON-RPC URL}"
      ipfs: ipfs:5001
      postgres_host: postgres
      postgres_db: graph
      postgres_user: graph
      postgres_pass: ${POSTGRES_PASSWORD:?choose a password}
      GRAPH_GRAPHQL_QUERY_TIMEOUT: "10"
      GRAPH_GRAPHQL_MAX_SKIP: "5000"

  ipfs:
    image: ipfs/kubo:v0.17.0
    restart: unless-stopped
    ports:
      - "127.0.0.1:5001:5001" # `graph deploy` uploads the build here.
    volumes:
      - ipfs:/data/ipfs

  postgres:
    image: postgres:16
    restart: unless-stopped
    command: postgres -c shared_preload_libraries=pg_stat_statements -c max_connections=200
    environment:
      POSTGRES_DB: graph
      POSTGRES_USER: graph
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
      POSTGRES_INITDB_ARGS: -E UTF8 --locale=C
    healthcheck:
      test: pg_isready -U graph
      interval: 5s
    volumes:
      - postgres:/var/lib/postgresql/data

volumes:
  ipfs:
  postgres:
