kernels = []
foreach level, flags : isa_flags
  kernels += static_library('kernels_' + level, 'simd' / isa_folder / 'kernels_' + level + '.c',
    c_args: flags, include_directories: root, gnu_symbol_visibility: 'hidden')
endforeach

xxhash = dependency('libxxhash').partial_dependency(compile_args: true, includes: true) # used inline
acmatch_library = static_library('acmatch_objects',
  'util/heap.c', 'util/pages.c', 'util/pool.c', 'util/queue.c',
  'automaton/chains.c', 'automaton/dfa.c', 'automaton/extras.c',
  'automaton/trie.c', 'automaton/trie_link.c', 'automaton/trie_shape.c',
  'simd/kernels.c',
  'forms/escapes.c', 'forms/forms.c',
  'text/char_table.c', 'text/cluster.c', 'text/lookalikes.c', 'text/normalizer.c', 'text/offset_map.c', 'text/rewrite.c',
  'text/steps.c', 'text/transform.c', 'text/unicode.c', 'text/window.c',
  'prefilter/model.c', 'prefilter/plan.c', 'prefilter/prefilter.c', 'prefilter/teddy.c',
  'search/engine.c', 'search/scratch.c', 'search/search.c', 'search/verify.c', 'search/walk.c',
  'search/walk_cached.c',
  'set/list.c', 'set/matcher.c', 'set/rules.c', 'set/set.c',
  'scan/allow.c', 'scan/count.c', 'scan/edges.c', 'scan/expand.c', 'scan/indicator.c', 'scan/modes.c',
  'scan/options.c', 'scan/pipeline.c', 'scan/replace.c', 'scan/scan.c', 'scan/select.c', 'scan/units.c',
  link_whole: kernels, dependencies: [base, icu, threads, xxhash], gnu_symbol_visibility: 'hidden')
# The programs link the objects; everybody else gets the shared library, which exports acmatch.h alone.
acmatch = declare_dependency(link_with: acmatch_library, dependencies: [base, icu, threads])

libacmatch = shared_library('acmatch', link_whole: acmatch_library, dependencies: [base, icu, threads],
  version: '1.0.0', install: true)
install_headers('acmatch.h')
import('pkgconfig').generate(name: 'acmatch', version: meson.project_version(),
  description: 'Finds many literal patterns in a text, whole or in chunks', libraries: ['-L${libdir}', '-lacmatch'])
