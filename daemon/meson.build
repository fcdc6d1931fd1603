assets = custom_target('assets', input: 'api/playground.html', output: 'assets.c',
  depend_files: [files('api/openapi.py'), option_table_files], env: {'PYTHONPATH': option_table_path},
  command: [python, '-B', files('api/embed.py'), meson.project_version(), '@INPUT@', '@OUTPUT@'])

postgres_sources = []
if libpq.found()
  postgres_sources = files('postgres/connect.c', 'postgres/follow.c', 'postgres/join.c', 'postgres/ledger.c',
    'postgres/link.c', 'postgres/postgres_store.c', 'postgres/query.c', 'postgres/replica.c', 'postgres/tables.c')
endif

daemon_needs = [config, proto, libevent, openssl, libpq, libsystemd, threads, xxhash]
daemon = declare_dependency(dependencies: daemon_needs,
  link_with: static_library('daemon', assets, postgres_sources,
    'telemetry/log.c', 'telemetry/metrics.c', 'telemetry/notify.c', 'telemetry/store_status.c',
    'access/digest.c', 'access/hosts.c', 'access/policy.c', 'access/tls.c',
    'sets/admin_task.c', 'sets/builder.c', 'sets/changes.c', 'sets/edit.c', 'sets/file_store.c', 'sets/registry.c',
    'sets/request_builders.c', 'sets/request_set.c', 'sets/set_codec.c', 'sets/set_version.c', 'sets/state_dir.c',
    'api/call.c', 'api/delivery.c', 'api/dispatch.c', 'api/exchange.c', 'api/http.c', 'api/lines.c', 'api/op_scan.c',
    'api/ops.c', 'api/routes.c', 'api/scan_job.c', 'api/scan_options.c', 'api/session.c', 'api/spool.c', 'api/stats.c',
    'api/request_patterns.c', 'api/streams.c', 'api/warm_tables.c',
    'net/connection.c', 'net/listener.c', 'net/server.c', 'net/transport.c', 'net/worker.c', 'net/worker_loop.c',
    dependencies: daemon_needs))
daemon_main = files('main.c')
