// Comforts only: every console page works without this.

const timeFormat = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

for (const time of document.querySelectorAll('time')) {
  time.title = time.textContent;
  time.textContent = timeFormat.format(new Date(time.dateTime));
}

// The clipboard API needs HTTPS, which many gateways lack.
async function copy(code) {
  getSelection().selectAllChildren(code);
  try {
    await navigator.clipboard.writeText(code.textContent);
    return true;
  } catch {
    return document.execCommand('copy');
  }
}

for (const button of document.querySelectorAll('[data-copies]')) {
  const label = button.firstElementChild;
  button.hidden = false;

  button.addEventListener('click', async () => {
    label.textContent = (await copy(button.previousElementSibling)) ? 'Copied' : 'Selected';
    setTimeout(() => label.replaceChildren('Copy'), 2000);
  });
}
