// The chosen name is the address's fragment, so that it can be linked to and the back button works.

export const linkTo = (name: string) => `#${encodeURIComponent(name.toWellFormed())}`;

export function chosenName() {
  const fragment = location.hash.slice(1);
  try {
    return decodeURIComponent(fragment) || undefined;
  } catch {
    return fragment;
  }
}
