decoders = []
foreach level, flags : isa_flags
  decoders += static_library('decode_' + level, 'decode_' + level + '.c', c_args: flags, include_directories: root)
endforeach

proto = declare_dependency(dependencies: [acmatch, json, options],
  link_with: static_library('proto',
    'conditions.c', 'decode.c', 'http.c', 'lines.c', 'op.c', 'reply.c', 'request.c', 'request_json.c', 'request_query.c',
    link_whole: decoders, dependencies: [acmatch, json, options]))
