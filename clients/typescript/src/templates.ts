// Resources such as "order:{id}", whose id is filled in from a route's parameters.

import type { Resource } from "./requests.js";

/** `{name}` anywhere, or Express's own `:name` as a whole segment. */
const PARAMETER = /\{(\w+)\}|(?<=^|\/):([A-Za-z_]\w*)(?=$|\/)/g;
/** A stray brace, or how other routers and templates write a parameter: $id, :id, *id, [id], <id> and %s. */
const FOREIGN_PARAMETER = /[{}]|\$\0|(?<![\w:\0])([$:*][A-Za-z_]|%s\b)|\[[A-Za-z_]\w*\]|<[\w:]+>/;

/** `app.param` can put anything in a parameter's place, and most objects have no text that identifies them. */
function textOf(value: unknown, name: string): string {
  if (Array.isArray(value)) return value.map((segment) => textOf(segment, name)).join("/");
  if (value === undefined) throw new TypeError(`the route has no parameter ${name}`);
  if (["string", "number", "bigint"].includes(typeof value)) return String(value);
  // Such an object stands for its text, as MongoDB's ObjectId does.
  if (JSON.stringify(value) === JSON.stringify(String(value))) return String(value);
  throw new TypeError(`the parameter ${name} does not hold an id; pass a function as the resource`);
}

/** A mistake in the template is an error, since as a literal id it would escape a deny. */
export function fromTemplate(template: string): (request: { params: Record<string, unknown> }) => Resource {
  const [type = "", ...rest] = template.split(":");
  const id = rest.join(":");
  // A NUL stands in the place of each parameter.
  const literal = id.replace(PARAMETER, "\0");
  const notUnderstood = () => new TypeError(`${JSON.stringify(template)} is not understood; write it as "doc:{id}", or pass a function`);
  // "doc/:id" would be the id "id" of the type "doc/".
  if (/^$|[{}]|\/$/.test(type) || FOREIGN_PARAMETER.test(literal)) throw notUnderstood();
  // "acme::id" may be a literal id, as "std::vector" is, but not on a route that has a parameter of that name.
  const unclear = literal.match(/(?<=::)\w+/g) ?? [];
  return ({ params }) => {
    if (unclear.some((name) => Object.hasOwn(params, name))) throw notUnderstood();
    const fill = (_: string, inBraces: string | undefined, afterColon: string) => {
      const name = inBraces ?? afterColon;
      return textOf(params[name], name);
    };
    return { type, id: id.replace(PARAMETER, fill) };
  };
}
