// Text that is safe to log. An error may quote the request, which a user wrote.

/** A JWT, whole or cut short. Its header is JSON, whose first characters are these in base64. */
const TOKEN = /eyJ[\w-]{8,}[\w.-]*/g;
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** One line with no token in it. */
export function loggable(text: string): string {
  return text.replace(TOKEN, "[token]").replace(UNPRINTABLE, (it) => `\\u{${it.codePointAt(0)?.toString(16)}}`);
}
