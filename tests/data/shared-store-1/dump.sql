CREATE TABLE public.matchd_sets (
    name text NOT NULL COLLATE pg_catalog."C",
    revision bigint DEFAULT ((EXTRACT(epoch FROM clock_timestamp()) * (1000000)::numeric))::bigint NOT NULL,
    based_on bigint DEFAULT 0 NOT NULL,
    version text NOT NULL,
    deleted boolean DEFAULT false NOT NULL,
    contents bytea NOT NULL,
    CONSTRAINT matchd_sets_name_check CHECK ((name ~ '^[A-Za-z0-9_-][A-Za-z0-9._-]{0,63}$'::text)),
    CONSTRAINT matchd_sets_revision_check CHECK ((revision > 0))
);
ALTER TABLE ONLY public.matchd_sets ALTER COLUMN contents SET STORAGE EXTERNAL;
CREATE TABLE public.matchd_store (
    only_row boolean DEFAULT true NOT NULL,
    schema_version integer NOT NULL,
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    moved text DEFAULT ''::text NOT NULL,
    CONSTRAINT matchd_store_only_row_check CHECK (only_row)
);
INSERT INTO public.matchd_sets VALUES ('cities', 1797826773307274, 0, '2f76dfdfe508d93f', false, '\x4d415443484453540200000006000000080000001f000000000000000000000001000000070000005ac3bc72696368000000002f76dfdfe508d93fe720d121a8ae1ca9c370deb31785874f137e1073ffb8499d');
INSERT INTO public.matchd_sets VALUES ('pets', 1797826773344975, 1797826773256533, 'c8d6cc13dab89e71', false, '\x4d41544348445354010000000000000000000000000000000200000003000000636174ffffffffffffffff03000000646f67ffffffffffffffffc8d6cc13dab89e710e974eb7ec4ccc27841a5b860841b7b339f525e9840ed97d');
INSERT INTO public.matchd_sets VALUES ('gone', 1797826773377280, 1797826773282804, '', true, '\x');
INSERT INTO public.matchd_store VALUES (true, 1, 'b46e16e1-290c-4655-9da6-8bbc9075791e', '');
ALTER TABLE ONLY public.matchd_sets
    ADD CONSTRAINT matchd_sets_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.matchd_store
    ADD CONSTRAINT matchd_store_pkey PRIMARY KEY (only_row);
